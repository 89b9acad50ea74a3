#include "expression/arithmetic.hpp"

#include "numerics/vector_math.hpp"

#include <stdexcept>

namespace bbilo {
namespace {

/// Beyond this the vector exp falls back on a slow path, and the logistic function no longer changes.
constexpr double saturation = 700;

[[gnu::always_inline]] inline double lesser(double a, double b) {
    return a < b || std::isnan(a) ? a : b;
}

[[gnu::always_inline]] inline double greater(double a, double b) {
    return a > b || std::isnan(a) ? a : b;
}

[[gnu::always_inline]] inline double bounded_exp(double a) {
    const double below = a > saturation ? saturation : a;
    return std::exp(below < -saturation ? -saturation : below);
}

/// Hands `use` the formula of an operation, so that the scalar and the vector code share one definition.
template <typename Use>
[[gnu::always_inline]] inline auto with_formula(Op op, Use use) {
    using X = double;
    // clang-format off
    switch (op) {
        case Op::add: return use([](X a, X b, X) { return a + b; });
        case Op::subtract: return use([](X a, X b, X) { return a - b; });
        case Op::multiply: return use([](X a, X b, X) { return a * b; });
        case Op::divide: return use([](X a, X b, X) { return a / b; });
        case Op::pow: return use([](X a, X b, X) { return std::pow(a, b); });
        case Op::min: return use([](X a, X b, X) { return lesser(a, b); });
        case Op::max: return use([](X a, X b, X) { return greater(a, b); });
        case Op::atan2: return use([](X a, X b, X) { return std::atan2(a, b); });
        case Op::choose: return use([](X a, X b, X c) { return a > 0 ? b : c; });
        case Op::negate: return use([](X a, X, X) { return -a; });
        case Op::sin: return use([](X a, X, X) { return std::sin(a); });
        case Op::cos: return use([](X a, X, X) { return std::cos(a); });
        case Op::tan: return use([](X a, X, X) { return std::tan(a); });
        case Op::sinh: return use([](X a, X, X) { return std::sinh(a); });
        case Op::cosh: return use([](X a, X, X) { return std::cosh(a); });
        case Op::tanh: return use([](X a, X, X) { return std::tanh(a); });
        case Op::exp: return use([](X a, X, X) { return std::exp(a); });
        case Op::log: return use([](X a, X, X) { return std::log(a); });
        case Op::log1p: return use([](X a, X, X) { return std::log1p(a); });
        case Op::sqrt: return use([](X a, X, X) { return std::sqrt(a); });
        case Op::abs: return use([](X a, X, X) { return std::abs(a); });
        case Op::sign: return use([](X a, X, X) { return (a > 0 ? 1.0 : 0.0) - (a < 0 ? 1.0 : 0.0); });
        case Op::erf: return use([](X a, X, X) { return std::erf(a); });
        case Op::erfc: return use([](X a, X, X) { return std::erfc(a); });
        case Op::sigmoid: return use([](X a, X, X) { return 1 / (1 + bounded_exp(-a)); });
        case Op::softplus: return use([](X a, X, X) { return (a > 0 ? a : 0) + std::log1p(bounded_exp(-std::abs(a))); });
        case Op::atan: return use([](X a, X, X) { return std::atan(a); });
        case Op::asin: return use([](X a, X, X) { return std::asin(a); });
        case Op::acos: return use([](X a, X, X) { return std::acos(a); });
        case Op::log10: return use([](X a, X, X) { return std::log10(a); });
        case Op::floor: return use([](X a, X, X) { return std::floor(a); });
        case Op::step: return use([](X a, X, X) { return a >= 0 ? 1.0 : 0.0; });
        default: throw std::logic_error("a leaf or a call has no formula");
    }
    // clang-format on
}

}  // namespace

double compute(Op op, double a, double b, double c) {
    return with_formula(op, [=](auto formula) { return formula(a, b, c); });
}

[[gnu::flatten]] void compute(Op op, const double* a, const double* b, const double* c, double* out,
                              std::size_t count) {
    with_formula(op, [=](auto formula) {
#pragma omp simd
        for (std::size_t i = 0; i < count; ++i) out[i] = formula(a[i], b[i], c[i]);
    });
}

}  // namespace bbilo
