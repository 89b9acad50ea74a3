// The readings of a family are parameters in which its Fisher information is diagonal.
#include "expression/node.hpp"
#include "statistics/distribution.hpp"
#include "statistics/special.hpp"

#include <cmath>
#include <limits>
#include <numbers>
#include <random>

namespace bbilo {
namespace {

using Arguments = std::span<const Expr>;
using Numbers = std::span<const double>;
using Readings = std::vector<Reading>;
using Support = std::array<Expr, 2>;
using Moments = std::array<Expr, 2>;
using Refusal = std::optional<std::string>;

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double tiny = 1e-100;
constexpr double undefined = std::numeric_limits<double>::quiet_NaN();

Refusal any_number(double /*x*/) {
    return std::nullopt;
}

Refusal only_positive(double x) {
    return x > 0 ? Refusal() : "must be positive";
}

Refusal not_negative(double x) {
    return x >= 0 ? Refusal() : "must not be negative";
}

Refusal only_counts(double x) {
    return x >= 0 && x == std::floor(x) ? Refusal() : "must be a whole number, 0 or more";
}

Moments first_two(Arguments a) {
    return {a[0], a[1]};
}

Support whole_line(Arguments /*arguments*/) {
    return {-infinity, infinity};
}

Support half_line(Arguments /*arguments*/) {
    return {0, infinity};
}

/// A bound in standard units. An infinite one stays a constant, and so out of every derivative.
Expr standard(const Expr& bound, const Expr& location, const Expr& scale) {
    const auto value = bound.constant();
    return value && std::isinf(*value) ? bound : (bound - location) / scale;
}

/// `value` where `x` is zero or more, and minus infinity elsewhere.
Expr unless_negative(const Expr& x, const Expr& value) {
    return choose(-x, -infinity, value);
}

Expr located_normal(const Expr& x, const Expr& mean, const Expr& sd) {
    return normal_log_density((x - mean) * (1 / sd)) - log(sd);
}

Readings normal_readings(Arguments a) {
    return {{a[0], 1 / (a[1] * a[1])}, {a[1], 2 / (a[1] * a[1])}};
}

double draw_gamma(double shape, Random& random) {
    return shape > 0 ? std::gamma_distribution<double>(shape)(random) : undefined;
}

double positive_or_undefined(double scale) {
    return scale > 0 ? scale : undefined;
}

// Its support moves with its arguments, so it has no Fisher information: the readings are a matching normal's.
Family uniform() {
    return {"uniform",
            {"a", "b"},
            [](const Expr& x, Arguments a) { return unless_negative(min(x - a[0], a[1] - x), -log(a[1] - a[0])); },
            [](Arguments a) {
                return normal_readings(std::array{(a[0] + a[1]) / 2, (a[1] - a[0]) / std::sqrt(12)});
            },
            [](Numbers a, Random& random) { return a[0] + positive_or_undefined(a[1] - a[0]) * random.uniform(); },
            any_number,
            [](Arguments a) {
                return Support{a[0], a[1]};
            },
            [](const Expr& lower, const Expr& upper, Arguments a) { return log(upper - lower) - log(a[1] - a[0]); },
            2,
            true};
}

Family normal() {
    return {"normal",
            {"mean", "sd"},
            [](const Expr& x, Arguments a) { return located_normal(x, a[0], a[1]); },
            normal_readings,
            [](Numbers a, Random& random) { return a[0] + positive_or_undefined(a[1]) * random.normal(); },
            any_number,
            whole_line,
            [](const Expr& lower, const Expr& upper, Arguments a) {
                return normal_log_mass(standard(lower, a[0], a[1]), standard(upper, a[0], a[1]));
            },
            1,
            false,
            [](const Expr& x, bool above, Arguments a) { return normal_log_cdf((above ? a[0] - x : x - a[0]) / a[1]); },
            {0, tiny},
            first_two};
}

Family half_normal() {
    return {
        "half_normal",
        {"sd"},
        [](const Expr& x, Arguments a) { return unless_negative(x, located_normal(x, 0, a[0]) + std::numbers::ln2); },
        [](Arguments a) {
            return Readings{{a[0], 2 / (a[0] * a[0])}};
        },
        [](Numbers a, Random& random) { return positive_or_undefined(a[0]) * std::abs(random.normal()); },
        not_negative,
        half_line,
        [](const Expr& lower, const Expr& upper, Arguments a) {
            return normal_log_mass(standard(lower, 0, a[0]), standard(upper, 0, a[0])) + std::numbers::ln2;
        },
        0,
        false,
        nullptr,
        {tiny},
        [](Arguments a) {
            return Moments{log(a[0]), 1};
        }};
}

Family lognormal() {
    return {"lognormal",
            {"mean of log", "sd of log"},
            [](const Expr& x, Arguments a) { return where_positive(x, located_normal(log(x), a[0], a[1]) - log(x)); },
            normal_readings,
            [](Numbers a, Random& random) { return std::exp(a[0] + positive_or_undefined(a[1]) * random.normal()); },
            only_positive,
            half_line,
            [](const Expr& lower, const Expr& upper, Arguments a) {
                // A bound that moves may reach zero, where the derivative of its log must stay finite.
                const Expr least = lower.constant() ? lower : max(lower, std::numeric_limits<double>::min());
                return normal_log_mass(standard(log(least), a[0], a[1]), standard(log(upper), a[0], a[1]));
            },
            1,
            false,
            [](const Expr& x, bool above, Arguments a) {
                return normal_log_cdf((above ? a[0] - log(x) : log(x) - a[0]) / a[1]);
            },
            {std::log(tiny), 1},
            first_two};
}

Family gamma_family() {
    return {"gamma",
            {"shape", "rate"},
            [](const Expr& x, Arguments a) { return gamma_log_density(a[1] * x, a[0]) + log(a[1]); },
            [](Arguments a) {
                return Readings{{a[0] / a[1], a[1] * a[1] / a[0]}, {a[0], trigamma(a[0]) - 1 / a[0]}};
            },
            [](Numbers a, Random& random) { return draw_gamma(a[0], random) / positive_or_undefined(a[1]); },
            only_positive,
            half_line,
            [](const Expr& lower, const Expr& upper, Arguments a) {
                return gamma_log_mass(standard(lower, 0, 1 / a[1]), standard(upper, 0, 1 / a[1]), a[0]);
            },
            0,
            false,
            nullptr,
            {1, 1 / tiny},
            [](Arguments a) {
                return Moments{log(a[0] / a[1]), 1 / sqrt(a[0])};
            }};
}

Family exponential() {
    return {"exponential",
            {"rate"},
            [](const Expr& x, Arguments a) { return unless_negative(x, log(a[0]) - a[0] * x); },
            [](Arguments a) {
                return Readings{{a[0], 1 / (a[0] * a[0])}};
            },
            [](Numbers a, Random& random) { return -std::log(random.uniform()) / positive_or_undefined(a[0]); },
            not_negative,
            half_line,
            [](const Expr& lower, const Expr& upper, Arguments a) {
                if (upper.constant() == infinity) return -a[0] * lower;
                return log1p(-exp(a[0] * (lower - upper))) - a[0] * lower;
            },
            0,
            false,
            nullptr,
            {1 / tiny},
            [](Arguments a) {
                return Moments{-log(a[0]), 1};
            }};
}

// In an exponential family the mean of one statistic, here logit x, is orthogonal to the other's natural parameter.
Readings beta_readings(Arguments a) {
    const Expr first = trigamma(a[0]);
    const Expr second = trigamma(a[1]);
    return {{digamma(a[0]) - digamma(a[1]), 1 / (first + second)},
            {a[0] + a[1], first * second / (first + second) - trigamma(a[0] + a[1])}};
}

Family beta_family() {
    return {"beta",
            {"a", "b"},
            [](const Expr& x, Arguments a) { return beta_log_density(x, a[0], a[1]); },
            beta_readings,
            [](Numbers a, Random& random) {
                const double share = draw_gamma(a[0], random);
                return share / (share + draw_gamma(a[1], random));
            },
            [](double x) { return x > 0 && x < 1 ? Refusal() : "must lie strictly between 0 and 1"; },
            [](Arguments) {
                return Support{0, 1};
            },
            [](const Expr& lower, const Expr& upper, Arguments a) { return beta_log_mass(lower, upper, a[0], a[1]); },
            0,
            false,
            nullptr,
            {},
            [](Arguments a) {
                return Moments{log(a[0] / a[1]), sqrt(1 / a[0] + 1 / a[1])};
            }};
}

Family cauchy() {
    return {"cauchy",
            {"location", "scale"},
            [](const Expr& x, Arguments a) { return student_log_density((x - a[0]) / a[1], 1) - log(a[1]); },
            [](Arguments a) {
                return Readings{{a[0], 0.5 / (a[1] * a[1])}, {a[1], 0.5 / (a[1] * a[1])}};
            },
            [](Numbers a, Random& random) {
                return a[0] + positive_or_undefined(a[1]) * std::tan(std::numbers::pi * (random.uniform() - 0.5));
            },
            any_number,
            whole_line,
            [](const Expr& lower, const Expr& upper, Arguments a) {
                return student_log_mass(standard(lower, a[0], a[1]), standard(upper, a[0], a[1]), 1);
            },
            1,
            false,
            nullptr,
            {0, tiny},
            first_two};
}

// The scale is not orthogonal to nu, but scale (nu + 1) / nu is.
Readings student_readings(Arguments a) {
    const Expr& nu = a[0];
    const Expr width = a[2] * (nu + 1) / nu;
    const Expr about_nu = (trigamma(nu / 2) - trigamma((nu + 1) / 2)) / 4 - (nu + 5) / (2 * nu * (nu + 1) * (nu + 3));
    return {{a[1], (nu + 1) / ((nu + 3) * (a[2] * a[2]))},
            {width, 2 * nu / ((nu + 3) * (width * width))},
            {nu, max(about_nu - 2 / (nu * (nu + 1) * (nu + 1) * (nu + 3)), 0)}};
}

Family student_t() {
    return {"student_t",
            {"nu", "location", "scale"},
            [](const Expr& x, Arguments a) { return student_log_density((x - a[1]) / a[2], a[0]) - log(a[2]); },
            student_readings,
            [](Numbers a, Random& random) {
                const double precision = draw_gamma(a[0] / 2, random) / (a[0] / 2);
                return a[1] + positive_or_undefined(a[2]) * random.normal() / std::sqrt(precision);
            },
            any_number,
            whole_line,
            [](const Expr& lower, const Expr& upper, Arguments a) {
                return student_log_mass(standard(lower, a[1], a[2]), standard(upper, a[1], a[2]), a[0]);
            },
            2,
            false,
            nullptr,
            {1, 0, tiny},
            [](Arguments a) { return first_two(a.subspan(1)); }};
}

double draw_poisson(Numbers a, Random& random) {
    constexpr double beyond_integers = 1e15;
    if (!(a[0] > 0)) return a[0] == 0 ? 0 : undefined;
    if (a[0] > beyond_integers) return std::round(a[0] + std::sqrt(a[0]) * random.normal());
    return static_cast<double>(std::poisson_distribution<std::int64_t>(a[0])(random));
}

Family poisson() {
    return {"poisson",
            {"rate"},
            [](const Expr& x, Arguments a) {
                return unless_negative(a[0], choose(x, x * log(a[0]), 0) - a[0] - log_gamma(x + 1));
            },
            [](Arguments a) {
                return Readings{{a[0], 1 / a[0]}};
            },
            draw_poisson,
            only_counts,
            nullptr,
            nullptr,
            0,
            false,
            [](const Expr& x, bool above, Arguments a) {
                return above ? choose(x, gamma_log_mass(0, a[0], x), 0) : gamma_log_mass(a[0], infinity, x + 1);
            },
            {tiny}};
}

Family loguniform() {
    return {
        "loguniform",
        {"a", "b"},
        [](const Expr& x, Arguments a) { return unless_negative(min(x - a[0], a[1] - x), -log(x * log(a[1] / a[0]))); },
        [](Arguments a) {
            return uniform().readings(std::array{log(a[0]), log(a[1])});
        },
        [](Numbers a, Random& random) {
            return a[0] * std::exp(positive_or_undefined(std::log(a[1] / a[0])) * random.uniform());
        },
        only_positive,
        uniform().support,
        [](const Expr& lower, const Expr& upper, Arguments a) { return log(log(upper / lower) / log(a[1] / a[0])); },
        0,
        true};
}

/// Of the standard Laplace distribution. An infinite bound is a constant.
Expr laplace_log_mass(const Expr& lower, const Expr& upper) {
    const auto below = [](const Expr& z) { return choose(z, log1p(-0.5 * exp(-z)), z - std::numbers::ln2); };
    const auto between = [&](const Expr& a, const Expr& b) { return below(b) + log1p(-exp(below(a) - below(b))); };
    if (lower.constant() == -infinity) return below(upper);
    if (upper.constant() == infinity) return below(-lower);
    return choose(lower, between(-upper, -lower), between(lower, upper));
}

Family laplace() {
    return {"laplace",
            {"location", "scale"},
            [](const Expr& x, Arguments a) { return -abs(x - a[0]) / a[1] - log(2 * a[1]); },
            [](Arguments a) {
                return Readings{{a[0], 1 / (a[1] * a[1])}, {a[1], 1 / (a[1] * a[1])}};
            },
            [](Numbers a, Random& random) {
                const double first = random.uniform();
                return a[0] + positive_or_undefined(a[1]) * std::log(first / random.uniform());
            },
            any_number,
            whole_line,
            [](const Expr& lower, const Expr& upper, Arguments a) {
                return laplace_log_mass(standard(lower, a[0], a[1]), standard(upper, a[0], a[1]));
            },
            1,
            false,
            nullptr,
            {0, tiny},
            first_two};
}

Family inverse_gamma() {
    return {"inverse_gamma",
            {"shape", "scale"},
            [](const Expr& x, Arguments a) {
                return where_positive(x, gamma_log_density(a[1] / x, a[0]) + log(a[1]) - 2 * log(x));
            },
            gamma_family().readings,
            [](Numbers a, Random& random) { return positive_or_undefined(a[1]) / draw_gamma(a[0], random); },
            only_positive,
            half_line,
            [](const Expr& lower, const Expr& upper, Arguments a) {
                return gamma_log_mass(upper.constant() == infinity ? 0 : a[1] / upper,
                                      is_zero(lower) ? infinity : a[1] / lower, a[0]);
            },
            0,
            false,
            nullptr,
            {1, tiny},
            [](Arguments a) {
                return Moments{log(a[1] / a[0]), 1 / sqrt(a[0])};
            }};
}

// Its log has a Gumbel distribution, whose location becomes orthogonal to the scale once it is moved by 1 - gamma
// scales.
Readings weibull_readings(Arguments a) {
    return {{log(a[1]) + (1 - std::numbers::egamma) / a[0], a[0] * a[0]},
            {a[0], std::numbers::pi * std::numbers::pi / 6 / (a[0] * a[0])}};
}

Family weibull() {
    return {"weibull",
            {"shape", "scale"},
            [](const Expr& x, Arguments a) {
                return where_positive(x, log(a[0] / x) + a[0] * log(x / a[1]) - pow(x / a[1], a[0]));
            },
            weibull_readings,
            [](Numbers a, Random& random) {
                return positive_or_undefined(a[1]) *
                       std::pow(-std::log(random.uniform()), 1 / positive_or_undefined(a[0]));
            },
            only_positive,
            half_line,
            [](const Expr& lower, const Expr& upper, Arguments a) {
                const Expr least = is_zero(lower) ? 0 : pow(lower / a[1], a[0]);
                return upper.constant() == infinity ? -least : log1p(-exp(least - pow(upper / a[1], a[0]))) - least;
            },
            0,
            false,
            nullptr,
            {1, tiny},
            [](Arguments a) {
                return Moments{log(a[1]), 1 / a[0]};
            }};
}

// A probability that rounding has pushed past 0 or 1 still allows the outcome that is then certain.
Expr binomial_log_density(const Expr& x, const Expr& n, const Expr& p) {
    const Expr ways = log_gamma(n + 1) - log_gamma(x + 1) - log_gamma(n - x + 1);
    const Expr share = min(max(p, 0), 1);
    return unless_negative(n - x, ways + choose(x, x * log(share), 0) + choose(n - x, (n - x) * log1p(-share), 0));
}

double draw_binomial(double n, double p, Random& random) {
    if (!(n >= 0 && n < 1e15) || std::isnan(p)) return undefined;
    return static_cast<double>(
        std::binomial_distribution<std::int64_t>(std::llround(n), std::clamp(p, 0.0, 1.0))(random));
}

Expr binomial_log_tail(const Expr& x, bool above, const Expr& n, const Expr& p) {
    return above ? choose(x, beta_log_mass(0, p, x, n - x + 1), 0)
                 : choose(n - x, beta_log_mass(p, 1, x + 1, n - x), 0);
}

Family binomial() {
    return {"binomial",
            {"n", "p"},
            [](const Expr& x, Arguments a) { return binomial_log_density(x, a[0], a[1]); },
            [](Arguments a) {
                return Readings{{a[1], a[0] / (a[1] * (1 - a[1]))}};
            },
            [](Numbers a, Random& random) { return draw_binomial(a[0], a[1], random); },
            only_counts,
            nullptr,
            nullptr,
            2,
            false,
            [](const Expr& x, bool above, Arguments a) { return binomial_log_tail(x, above, a[0], a[1]); }};
}

Family bernoulli() {
    return {"bernoulli",
            {"p"},
            [](const Expr& x, Arguments a) { return binomial_log_density(x, 1, a[0]); },
            [](Arguments a) {
                return Readings{{a[0], 1 / (a[0] * (1 - a[0]))}};
            },
            [](Numbers a, Random& random) { return draw_binomial(1, a[0], random); },
            [](double x) { return x == 0 || x == 1 ? Refusal() : "must be 0 or 1"; },
            nullptr,
            nullptr,
            1,
            false,
            [](const Expr& x, bool above, Arguments a) { return binomial_log_tail(x, above, 1, a[0]); }};
}

// The information on k has no closed form. This is that of a normal with the same variance, thinned by the zeros.
Readings negative_binomial_readings(Arguments a) {
    const Expr excess = a[0] / (a[0] + a[1]);
    return {{a[0], (1 - excess) / a[0]}, {a[1], excess * excess / (2 * a[1] * (a[1] + 1))}};
}

Family negative_binomial() {
    return {"negative_binomial",
            {"mean", "k"},
            [](const Expr& x, Arguments a) {
                const Expr mean = max(a[0], 0);
                return log_gamma(x + a[1]) - log_gamma(a[1]) - log_gamma(x + 1) - a[1] * log1p(mean / a[1]) +
                       choose(x, x * log(mean / (mean + a[1])), 0);
            },
            negative_binomial_readings,
            [](Numbers a, Random& random) {
                return draw_poisson(std::array{std::max(a[0], 0.0) * draw_gamma(a[1], random) / a[1]}, random);
            },
            only_counts,
            nullptr,
            nullptr,
            0,
            false,
            [](const Expr& x, bool above, Arguments a) {
                const Expr excess = a[0] / (a[0] + a[1]);
                return above ? choose(x, beta_log_mass(0, excess, x, a[1]), 0) : beta_log_mass(excess, 1, x + 1, a[1]);
            },
            {tiny, 1}};
}

}  // namespace

std::span<const Family> families() {
    static const std::array all{uniform(),     normal(),           half_normal(),   lognormal(), gamma_family(),
                                exponential(), beta_family(),      cauchy(),        student_t(), poisson(),
                                loguniform(),  laplace(),          inverse_gamma(), weibull(),   bernoulli(),
                                binomial(),    negative_binomial()};
    return all;
}

}  // namespace bbilo
