#pragma once

#include <bbilo/expression.hpp>

#include <cstdint>

namespace bbilo {

// clang-format off
enum class Op : std::uint8_t {
    constant, symbol, call,
    add, subtract, multiply, divide, pow, min, max, atan2, choose,
    negate, sin, cos, tan, sinh, cosh, tanh, exp, log, log1p, sqrt, abs, sign, erf, erfc, sigmoid, softplus,
    atan, asin, acos, log10, floor, step,
    // No tape runs these two: see nonlocal.hpp.
    read,      // The sample `symbol`, with a position for each coordinate in `moved`
    integral,  // Of the first argument in the variable `symbol`, between the other two
    // Marks, which keep the form in which something was written. Each has the value of its first argument.
    derivative,  // The second argument is what was differentiated, along the coordinate `symbol`
    simplified,  // The second argument is the expression before it was simplified
};
// clang-format on

struct Expr::Node {
    Op op = Op::constant;
    bool truth = false;  ///< It is a comparison, or made of them, and so 0 or 1
    std::uint8_t moved = 0;
    double value = 0;
    Symbol symbol;
    std::shared_ptr<const Primitive> primitive;
    mutable std::vector<Expr> arguments;  ///< Only the destructor changes it

    ~Node();
};

/// The same operation as `node` on other arguments, simplified. A derivative takes what is differentiated.
Expr rebuild(const Expr::Node& node, std::vector<Expr> arguments);

/// `value`, marked as the derivative of `form` along an axis, or else as `form` simplified. A number or a leaf stays
/// bare unless the form jumps, because only then can the form say more.
Expr marked(const Expr& value, const Expr& form, std::optional<std::size_t> axis = {});

/// The expression with its equal parts made one node, and their differences cancelled. It keeps its written form.
Expr simplified(const Expr& e);

/// The expression without its marks.
Expr unmarked(const Expr& e);

/// `then` where `condition` is above zero, else `otherwise`. What is not chosen may be infinite or NaN.
Expr choose(const Expr& condition, const Expr& then, const Expr& otherwise);

Expr log1p(const Expr& a);

inline bool is_zero(const Expr& e) {
    return e.constant() == 0.0;
}

inline Expr coordinate_leaf(std::size_t index) {
    return Expr(Symbol{Symbol::Kind::coordinate, index});
}

inline Expr parameter_leaf(std::size_t index) {
    return Expr(Symbol{Symbol::Kind::parameter, index});
}

/// The value of an expression in the parameters alone. It allocates: compile a Tape for work that repeats.
double value_at(const Expr& e, std::span<const double> theta);

}  // namespace bbilo
