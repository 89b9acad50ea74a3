#include "statistics/special.hpp"

#include "expression/node.hpp"

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/special_functions/trigamma.hpp>

#include <cmath>
#include <limits>
#include <numbers>

namespace bbilo {
namespace {

namespace policies = boost::math::policies;

// A sampler proposes arguments that are not allowed; they must give NaN, not an exception.
using Quiet =
    policies::policy<policies::domain_error<policies::ignore_error>, policies::pole_error<policies::ignore_error>,
                     policies::overflow_error<policies::ignore_error>,
                     policies::evaluation_error<policies::ignore_error>,
                     policies::rounding_error<policies::ignore_error>>;

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double undefined = std::numeric_limits<double>::quiet_NaN();

using Arguments = std::array<double, 4>;
using Value = std::function<double(const Arguments&)>;
using Slope = std::function<std::optional<Expr>(std::size_t, std::span<const Expr>, const Expr& self)>;

/// A function of up to four numbers. Where `slope` knows no derivative, the argument is a positive shape, and
/// fourth-order central differences give the derivative to about ten digits.
class Special final : public Primitive {
public:
    explicit Special(Value value, Slope slope = {}) : value_(std::move(value)), slope_(std::move(slope)) {}

    void evaluate(std::span<const double* const> arguments, std::span<double> values) const override {
        Arguments x{};
        for (std::size_t i = 0; i < values.size(); ++i) {
            for (std::size_t k = 0; k < arguments.size(); ++k) x[k] = arguments[k][i];
            values[i] = value_(x);
        }
    }

    [[nodiscard]] Expr partial(std::size_t argument, std::span<const Expr> arguments) const override {
        const auto at = [&](const Expr& value) {
            std::vector<Expr> moved(arguments.begin(), arguments.end());
            moved[argument] = value;
            return call(shared_from_this(), moved);
        };
        const Expr& x = arguments[argument];
        if (const auto known = slope_ ? slope_(argument, arguments, at(x)) : std::nullopt) return *known;
        // A large shape changes a tail probability on the scale of its square root.
        const Expr h = 1e-3 * min(x, sqrt(x));
        return (8 * (at(x + h) - at(x - h)) - (at(x + 2 * h) - at(x - 2 * h))) / (12 * h);
    }

private:
    Value value_;
    Slope slope_;
};

/// The probability below x, or above it. Long doubles reach much further into a tail.
using Tail = long double (*)(long double x, bool above, long double first_shape, long double second_shape);
using LogDensity = Expr (*)(const Expr& x, std::span<const Expr> shapes);

long double normal_tail(long double x, bool above, long double, long double) {
    return std::erfc((above ? x : -x) / std::numbers::sqrt2_v<long double>) / 2;
}

long double gamma_tail(long double x, bool above, long double shape, long double) {
    if (x <= 0 || std::isinf(x)) return above == (x <= 0) ? 1 : 0;
    return above ? boost::math::gamma_q(shape, x, Quiet()) : boost::math::gamma_p(shape, x, Quiet());
}

long double beta_tail(long double x, bool above, long double a, long double b) {
    if (x <= 0 || x >= 1) return above == (x <= 0) ? 1 : 0;
    return above ? boost::math::ibetac(a, b, x, Quiet()) : boost::math::ibeta(a, b, x, Quiet());
}

long double student_tail(long double x, bool above, long double nu, long double) {
    const long double square = x * x;
    const long double beyond = square < 1 ? (1 - beta_tail(square / (nu + square), false, 0.5, nu / 2)) / 2
                                          : beta_tail(nu / (nu + square), false, nu / 2, 0.5) / 2;
    return above == (x > 0) ? beyond : 1 - beyond;
}

Expr log_mass(Tail tail, LogDensity log_density, std::vector<Expr> bounds_and_shapes) {
    const Value value = [tail, count = bounds_and_shapes.size()](const Arguments& x) {
        for (std::size_t k = 2; k < count; ++k) {
            if (!(x[k] > 0 && x[k] < infinity)) return undefined;
        }
        if (!(x[0] <= x[1])) return undefined;
        const auto p = [&](std::size_t bound, bool above) { return tail(x[bound], above, x[2], x[3]); };
        const long double below = p(0, false);
        return static_cast<double>(std::log(below > 0.5 ? p(0, true) - p(1, true) : p(1, false) - below));
    };
    const Slope slope = [log_density](std::size_t k, std::span<const Expr> x, const Expr& self) -> std::optional<Expr> {
        if (k >= 2) return std::nullopt;
        return (k == 0 ? -1 : 1) * exp(log_density(x[k], x.subspan(2)) - self);
    };
    return call(std::make_shared<Special>(value, slope), std::move(bounds_and_shapes));
}

}  // namespace

Expr log_gamma(const Expr& x) {
    const Value value = [](const Arguments& a) {
        int sign = 0;
        return a[0] > 0 ? ::lgamma_r(a[0], &sign) : undefined;
    };
    const Slope slope = [](std::size_t, std::span<const Expr> a, const Expr&) { return digamma(a[0]); };
    return call(std::make_shared<Special>(value, slope), {x});
}

Expr digamma(const Expr& x) {
    const Value value = [](const Arguments& a) { return a[0] > 0 ? boost::math::digamma(a[0], Quiet()) : undefined; };
    const Slope slope = [](std::size_t, std::span<const Expr> a, const Expr&) { return trigamma(a[0]); };
    return call(std::make_shared<Special>(value, slope), {x});
}

Expr trigamma(const Expr& x) {
    const Value value = [](const Arguments& a) { return a[0] > 0 ? boost::math::trigamma(a[0], Quiet()) : undefined; };
    return call(std::make_shared<Special>(value), {x});
}

Expr where_positive(const Expr& x, const Expr& value) {
    return choose(x, value, -infinity);
}

Expr normal_log_density(const Expr& x) {
    return -0.5 * (x * x) - std::log(2 * std::numbers::pi) / 2;
}

Expr gamma_log_density(const Expr& x, const Expr& shape) {
    return where_positive(x, (shape - 1) * log(x) - x - log_gamma(shape));
}

Expr beta_log_density(const Expr& x, const Expr& a, const Expr& b) {
    const Expr normaliser = log_gamma(a) + log_gamma(b) - log_gamma(a + b);
    return where_positive(x * (1 - x), (a - 1) * log(x) + (b - 1) * log1p(-x) - normaliser);
}

Expr student_log_density(const Expr& x, const Expr& nu) {
    const Expr normaliser = log_gamma(nu / 2) - log_gamma((nu + 1) / 2) + 0.5 * log(std::numbers::pi * nu);
    return -0.5 * (nu + 1) * log1p(x * x / nu) - normaliser;
}

// Past 30 sds, the series of Mills's ratio is exact to eight digits.
Expr normal_log_cdf(const Expr& x) {
    const Expr inverse_square = 1 / (x * x);
    const Expr far = normal_log_density(x) - log(-x) + log1p(inverse_square * (3 * inverse_square - 1));
    return choose(x + 30, log(0.5 * erfc(-x / std::numbers::sqrt2)), far);
}

Expr normal_log_mass(const Expr& lower, const Expr& upper) {
    const LogDensity density = [](const Expr& x, std::span<const Expr>) { return normal_log_density(x); };
    return log_mass(normal_tail, density, {lower, upper});
}

Expr gamma_log_mass(const Expr& lower, const Expr& upper, const Expr& shape) {
    if (is_zero(lower) && upper.constant() == infinity) return 0;
    const LogDensity density = [](const Expr& x, std::span<const Expr> s) { return gamma_log_density(x, s[0]); };
    return log_mass(gamma_tail, density, {lower, upper, shape});
}

Expr beta_log_mass(const Expr& lower, const Expr& upper, const Expr& a, const Expr& b) {
    if (is_zero(lower) && upper.constant() == 1.0) return 0;
    const LogDensity density = [](const Expr& x, std::span<const Expr> s) { return beta_log_density(x, s[0], s[1]); };
    return log_mass(beta_tail, density, {lower, upper, a, b});
}

Expr student_log_mass(const Expr& lower, const Expr& upper, const Expr& nu) {
    if (lower.constant() == -infinity && upper.constant() == infinity) return 0;
    const LogDensity density = [](const Expr& x, std::span<const Expr> s) { return student_log_density(x, s[0]); };
    return log_mass(student_tail, density, {lower, upper, nu});
}

}  // namespace bbilo
