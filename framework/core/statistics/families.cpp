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
using Refusal = std::optional<std::string>;

constexpr double infinity = std::numeric_limits<double>::infinity();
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
            1};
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
            1};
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
            [](const Expr& lower, const Expr& upper, Arguments a) { return beta_log_mass(lower, upper, a[0], a[1]); }};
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
            1};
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
            2};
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
            [](double x) { return x >= 0 && x == std::floor(x) ? Refusal() : "must be a whole number, 0 or more"; }};
}

}  // namespace

std::span<const Family> families() {
    static const std::array all{uniform(),     normal(),      half_normal(), lognormal(), gamma_family(),
                                exponential(), beta_family(), cauchy(),      student_t(), poisson()};
    return all;
}

}  // namespace bbilo
