#include "experiment/expectation.hpp"

#include <cmath>
#include <numbers>

namespace bbilo {

Expectation expectation(const Distribution& distribution) {
    const Expr observed(Symbol{Symbol::Kind::column, 0});
    const auto about = [&](const Expr& centre, const Expr& scale) {
        return Expectation{centre, (observed - centre) / scale};
    };
    const std::string& family = distribution.family->name;
    const Expr& a = distribution.arguments.front();
    const Expr& b = distribution.arguments.back();
    if (family == "lognormal") return {exp(a), (log(observed) - a) / b};
    if (family == "student_t") return about(distribution.arguments.at(1), b);
    if (family == "poisson") return about(a, sqrt(a));
    if (family == "exponential") return about(1 / a, 1 / a);
    if (family == "gamma") return about(a / b, sqrt(a) / b);
    if (family == "beta") return about(a / (a + b), sqrt(a * b / (a + b + 1)) / (a + b));
    if (family == "uniform") return about((a + b) / 2, (b - a) / std::sqrt(12));
    if (family == "loguniform") return {sqrt(a * b), log(observed / sqrt(a * b)) / log(b / a) * std::sqrt(12)};
    if (family == "inverse_gamma") return {b / a, log(observed * a / b) * sqrt(a)};
    if (family == "weibull")
        return {b, (a * log(observed / b) + std::numbers::egamma) * std::sqrt(6) / std::numbers::pi};
    if (family == "laplace") return about(a, std::numbers::sqrt2 * b);
    if (family == "bernoulli") return about(a, sqrt(a * (1 - a)));
    if (family == "binomial") return about(a * b, sqrt(a * b * (1 - b)));
    if (family == "negative_binomial") return about(a, sqrt(a + a * a / b));
    if (family == "half_normal")
        return about(a * std::sqrt(2 / std::numbers::pi), a * std::sqrt(1 - 2 / std::numbers::pi));
    return about(a, b);  // A location and a scale
}

}  // namespace bbilo
