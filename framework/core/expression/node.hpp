#pragma once

#include <bbilo/expression.hpp>

#include <cstdint>

namespace bbilo {

// clang-format off
enum class Op : std::uint8_t {
    constant, symbol, call,
    add, subtract, multiply, divide, pow, min, max, choose,
    negate, sin, cos, tan, sinh, cosh, tanh, exp, log, log1p, sqrt, abs, sign, erf, erfc, sigmoid, softplus,
};
// clang-format on

struct Expr::Node {
    Op op = Op::constant;
    double value = 0;
    Symbol symbol;
    std::shared_ptr<const Primitive> primitive;
    mutable std::vector<Expr> arguments;  ///< Only the destructor changes it

    ~Node();
};

/// The same operation as `node` on other arguments, simplified.
Expr rebuild(const Expr::Node& node, std::vector<Expr> arguments);

/// `then` where `condition` is above zero, else `otherwise`. What is not chosen may be infinite or NaN.
Expr choose(const Expr& condition, const Expr& then, const Expr& otherwise);

Expr log1p(const Expr& a);

inline bool is_zero(const Expr& e) {
    return e.constant() == 0.0;
}

inline Expr parameter_leaf(std::size_t index) {
    return Expr(Symbol{Symbol::Kind::parameter, index});
}

/// The value of an expression in the parameters alone. It allocates: compile a Tape for work that repeats.
double value_at(const Expr& e, std::span<const double> theta);

}  // namespace bbilo
