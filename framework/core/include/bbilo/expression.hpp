#pragma once

#include <bbilo/error.hpp>

#include <array>
#include <compare>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace bbilo {

inline constexpr std::size_t max_coordinates = 4;

/// How many times something is differentiated along each coordinate.
using Order = std::array<int, max_coordinates>;

/// A displacement along each coordinate, in the user's units.
using Offset = std::array<double, max_coordinates>;

/// A leaf of an expression. For a field or an unknown function it is a sample: one derivative, read at the
/// point of evaluation plus an offset. Offsets state periodic conditions, jumps and stencils.
struct Symbol {
    /// A `constant` has one value in each experiment, and `bound` is the variable of an integral. Solvers see neither.
    /// A `normal` is the outward one's part along a coordinate, and stays only in a condition on a shape.
    enum class Kind { coordinate, parameter, column, field, function, constant, bound, normal };

    Kind kind = Kind::coordinate;
    std::size_t index = 0;
    Order order{};
    Offset offset{};
    std::uint8_t still = 0;  ///< A bit for each coordinate along which this field does not vary

    [[nodiscard]] bool varies_along(std::size_t axis) const { return (still >> axis & 1U) == 0; }

    auto operator<=>(const Symbol&) const = default;  // NOLINT(modernize-use-nullptr): it compares with a literal 0
};

/// An immutable node of the expression graph. Copies are cheap, and threads may share them.
class Expr {
public:
    Expr(double constant = 0);  // NOLINT(google-explicit-constructor): numbers mix freely with expressions
    explicit Expr(const Symbol& symbol);

    /// The value, if the expression is a number.
    [[nodiscard]] std::optional<double> constant() const;

    /// The leaf, if the expression is one.
    [[nodiscard]] std::optional<Symbol> symbol() const;

    struct Node;
    explicit Expr(std::shared_ptr<const Node> node);
    [[nodiscard]] const Node& node() const { return *node_; }

private:
    std::shared_ptr<const Node> node_;
};

Expr operator+(const Expr& a, const Expr& b);
Expr operator-(const Expr& a, const Expr& b);
Expr operator*(const Expr& a, const Expr& b);
Expr operator/(const Expr& a, const Expr& b);
Expr operator-(const Expr& a);
Expr pow(const Expr& base, const Expr& exponent);
Expr min(const Expr& a, const Expr& b);
Expr max(const Expr& a, const Expr& b);
Expr sin(const Expr& a);
Expr cos(const Expr& a);
Expr tan(const Expr& a);
Expr sinh(const Expr& a);
Expr cosh(const Expr& a);
Expr tanh(const Expr& a);
Expr exp(const Expr& a);
Expr log(const Expr& a);
Expr sqrt(const Expr& a);
Expr abs(const Expr& a);
Expr erf(const Expr& a);
Expr erfc(const Expr& a);
Expr sigmoid(const Expr& a);
Expr softplus(const Expr& a);
Expr atan(const Expr& a);
Expr atan2(const Expr& y, const Expr& x);
Expr asin(const Expr& a);
Expr acos(const Expr& a);
Expr log10(const Expr& a);
Expr sign(const Expr& a);
Expr floor(const Expr& a);

/// The remainder, with the sign of `b`.
Expr mod(const Expr& a, const Expr& b);

/// 1 where a >= 0, else 0.
Expr step(const Expr& a);

/// 1 where the comparison holds, else 0. Swap the arguments for "greater".
Expr less(const Expr& a, const Expr& b);
Expr less_or_equal(const Expr& a, const Expr& b);

/// `then` where `condition` is not zero, else `otherwise`. The branch that is not taken may be undefined.
Expr where(const Expr& condition, const Expr& then, const Expr& otherwise);

/// A function that the graph does not have built in: a table, an image, a special function.
class Primitive : public std::enable_shared_from_this<Primitive> {
public:
    virtual ~Primitive() = default;

    /// Fills `values` from one array an argument, each as long as `values`. Any thread may call it.
    virtual void evaluate(std::span<const double* const> arguments, std::span<double> values) const = 0;

    /// The derivative in one argument, as an expression in the arguments.
    [[nodiscard]] virtual Expr partial(std::size_t argument, std::span<const Expr> arguments) const = 0;

    /// A place where a function of one argument is not smooth.
    struct Knot {
        double position = 0;
        bool jumps = false;  ///< The value jumps there; otherwise only a derivative does
    };

    /// In rising order. Solvers cut their cells and steps by them.
    [[nodiscard]] virtual std::vector<Knot> knots() const { return {}; }
};

Expr call(std::shared_ptr<const Primitive> primitive, std::vector<Expr> arguments);

/// The total derivative along a coordinate: it reaches through fields and unknown functions.
Expr diff(const Expr& e, const Expr& coordinate);

template <typename... More>
Expr diff(const Expr& e, const Expr& first, const Expr& second, const More&... more) {
    return diff(diff(e, first), second, more...);
}

/// The derivative in one leaf, with every other leaf held fixed.
Expr partial(const Expr& e, const Symbol& symbol);

/// The expression read `distance` further along a coordinate.
Expr shift(const Expr& e, const Expr& coordinate, double distance);

/// The expression read where a coordinate has another value, as in `u(x = 0)`. The position may use anything.
Expr at(const Expr& e, const Expr& coordinate, const Expr& position);

/// The integral along a coordinate between two limits, with no weight.
Expr integral(const Expr& e, const Expr& coordinate, const Expr& lower, const Expr& upper);

/// The expression with each leaf replaced by what `replacement` gives for it.
Expr substitute(const Expr& e, const std::function<Expr(const Symbol&)>& replacement);

/// The distinct leaves, sorted; or those of one kind.
std::vector<Symbol> symbols(const Expr& e);
std::vector<Symbol> symbols(const Expr& e, Symbol::Kind kind);

/// The names that an expression may use, besides the built-in ones, which they hide.
struct Scope {
    struct Entry {
        Expr value;
        std::string role;  ///< For messages: "parameter", "field", "column", ...
    };

    std::map<std::string, Entry> names;
    std::map<std::string, std::shared_ptr<const Primitive>> tables;  ///< Called with one argument
    std::map<std::size_t, std::array<Expr, 2>> ends;                 ///< By coordinate, for integrals over the domain
    std::map<std::string, Expr> shapes;                              ///< What `inside` gives for each
    bool normals = false;                                            ///< Whether the outward normal may be used
};

/// Reads an expression. `what` names it in messages: "equation 1".
Expr parse(const Text& text, const Scope& scope, const std::string& what);

}  // namespace bbilo
