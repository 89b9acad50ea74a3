#include "expression/nonlocal.hpp"
#include "expression/pointwise.hpp"

#include <algorithm>
#include <numbers>
#include <stdexcept>

namespace bbilo {
namespace {

using LeafRule = std::function<Expr(const Symbol&)>;

/// The derivative of f(a) in a, for an operation of one argument.
Expr outer_derivative(Op op, const Expr& f, const Expr& a) {
    constexpr double erf_slope = 2 * std::numbers::inv_sqrtpi;
    // clang-format off
    switch (op) {
        case Op::negate: return -1;
        case Op::sin: return cos(a);
        case Op::cos: return -sin(a);
        case Op::tan: return 1 + f * f;
        case Op::sinh: return cosh(a);
        case Op::cosh: return sinh(a);
        case Op::tanh: return 1 - f * f;
        case Op::exp: return f;
        case Op::log: return 1 / a;
        case Op::log1p: return 1 / (1 + a);
        case Op::sqrt: return 0.5 / f;
        case Op::abs: return sign(a);
        case Op::sign: case Op::floor: case Op::step: return 0;
        case Op::erf: return erf_slope * exp(-(a * a));
        case Op::erfc: return -erf_slope * exp(-(a * a));
        case Op::sigmoid: return f * (1 - f);
        case Op::softplus: return sigmoid(a);
        case Op::atan: return 1 / (1 + a * a);
        case Op::asin: return 1 / sqrt(1 - a * a);
        case Op::acos: return -1 / sqrt(1 - a * a);
        case Op::log10: return std::numbers::log10e / a;
        default: throw std::logic_error("not an operation of one argument");
    }
    // clang-format on
}

/// The chain rule for f(x...), given the derivatives d of its arguments.
Expr chain_rule(const Expr& f, const std::vector<Expr>& x, const std::vector<Expr>& d) {
    switch (const Op op = f.node().op) {
        case Op::add:
            return d[0] + d[1];
        case Op::subtract:
            return d[0] - d[1];
        case Op::multiply:
            return &x[0].node() == &x[1].node() ? 2 * (x[0] * d[0]) : d[0] * x[1] + x[0] * d[1];
        case Op::divide:
            return (d[0] - f * d[1]) / x[1];
        case Op::pow:  // a^b log a tends to 0 with a, where the product itself is NaN
            return x[1] * pow(x[0], x[1] - 1) * d[0] + choose(x[0], f * log(x[0]), 0) * d[1];
        case Op::min:
            return choose(x[1] - x[0], d[0], d[1]);
        case Op::max:
            return choose(x[0] - x[1], d[0], d[1]);
        case Op::atan2:
            return (x[1] * d[0] - x[0] * d[1]) / (x[0] * x[0] + x[1] * x[1]);
        case Op::choose:
            return choose(x[0], d[1], d[2]);
        case Op::call: {
            Expr sum;
            for (std::size_t i = 0; i < x.size(); ++i) {
                if (!is_zero(d[i])) sum = sum + f.node().primitive->partial(i, x) * d[i];
            }
            return sum;
        }
        case Op::integral: {  // Leibniz's rule
            const Symbol& variable = f.node().symbol;
            return integral_in(variable, {d[0], x[1], x[2]}) + with_leaf(x[0], variable, x[2]) * d[2] -
                   with_leaf(x[0], variable, x[1]) * d[1];
        }
        default:
            return outer_derivative(op, f, x[0]) * d[0];
    }
}

/// Through its positions; and along the `total` coordinate, if that is not moved, through its sample.
Expr derivative_of_read(const Expr::Node& node, const std::vector<Expr>& d, std::optional<std::size_t> total) {
    const Read read = Read::of(node, node.arguments);
    const Places slopes = Read::of(node, d).places;
    Expr sum;
    for (std::size_t axis = 0; axis < max_coordinates; ++axis)
        sum = sum + read.slope(axis) * slopes[axis].value_or(axis == total ? 1 : 0);
    return sum;
}

Expr differentiate(const Listing& listing, const LeafRule& of_leaf, std::optional<std::size_t> total = {}) {
    const Expr zero;
    std::vector<Expr> derivatives;
    derivatives.reserve(listing.steps.size());
    std::vector<Expr> x;
    std::vector<Expr> d;
    for (const auto& [expression, arguments] : listing.steps) {
        if (const auto leaf = expression.symbol()) {
            derivatives.push_back(of_leaf(*leaf));
            continue;
        }
        const bool reads = expression.node().op == Op::read;
        if (!reads && std::ranges::all_of(arguments, [&](std::size_t i) { return is_zero(derivatives[i]); })) {
            derivatives.push_back(zero);
            continue;
        }
        x.clear();
        d.clear();
        for (const std::size_t argument : arguments) {
            x.push_back(listing.steps[argument].expression);
            d.push_back(derivatives[argument]);
        }
        derivatives.push_back(reads ? derivative_of_read(expression.node(), d, total) : chain_rule(expression, x, d));
    }
    return derivatives[listing.roots[0]];
}

std::size_t axis_of(const Expr& coordinate) {
    const auto leaf = coordinate.symbol();
    if (!leaf || leaf->kind != Symbol::Kind::coordinate) {
        throw std::invalid_argument("diff and shift work along a coordinate; use partial for any other leaf");
    }
    return leaf->index;
}

}  // namespace

Expr diff(const Expr& e, const Expr& coordinate) {
    const std::size_t axis = axis_of(coordinate);
    const auto of_leaf = [axis](const Symbol& leaf) -> Expr {
        if (is_sample(leaf)) return Read{leaf}.slope(axis);
        return leaf.kind == Symbol::Kind::coordinate && leaf.index == axis ? 1 : 0;
    };
    return marked(differentiate(Listing(e), of_leaf, axis), e, axis);
}

std::vector<Expr> partials(const Expr& e, std::span<const Symbol> leaves) {
    if (leaves.empty()) return {};
    const Listing listing(e);
    const Expr zero;
    std::vector<Expr> result;
    result.reserve(leaves.size());
    for (const Symbol& symbol : leaves)
        result.push_back(differentiate(listing, [&](const Symbol& leaf) { return leaf == symbol ? Expr(1) : zero; }));
    return result;
}

Expr partial(const Expr& e, const Symbol& symbol) {
    return partials(e, {&symbol, 1}).front();
}

Expr shift(const Expr& e, const Expr& coordinate, double distance) {
    const std::size_t axis = axis_of(coordinate);
    return rewrite(e, Listing::Form::expanded, [=](const Expr::Node& node, std::vector<Expr> arguments) {
        if (node.op == Op::symbol && node.symbol == Symbol{Symbol::Kind::coordinate, axis})
            return Expr(node.symbol) + distance;
        if (!is_sample(node)) return rebuild(node, std::move(arguments));
        Read read = Read::of(node, arguments);
        if (!read.places[axis] && read.sample.varies_along(axis)) read.sample.offset[axis] += distance;
        return read.expression();
    });
}

Expr substitute(const Expr& e, const std::function<Expr(const Symbol&)>& replacement) {
    return rewrite(e, Listing::Form::expanded, [&](const Expr::Node& node, std::vector<Expr> arguments) {
        return node.op == Op::symbol ? replacement(node.symbol) : rebuild(node, std::move(arguments));
    });
}

double value_at(const Expr& e, std::span<const double> theta) {
    if (const auto known = e.constant()) return *known;
    const Expr value = substitute(e, [theta](const Symbol& leaf) -> Expr {
        if (leaf.kind != Symbol::Kind::parameter) throw std::invalid_argument("value_at takes parameters alone");
        return theta[leaf.index];
    });
    return value.node().value;
}

std::vector<Symbol> symbols(const Expr& e) {
    std::vector<Symbol> leaves;
    const Listing listing(e);
    for (const auto& step : listing.steps) {
        const Expr::Node& node = step.expression.node();
        if (node.op == Op::symbol || node.op == Op::read) leaves.push_back(node.symbol);
    }
    std::ranges::sort(leaves, std::less{});
    leaves.erase(std::unique(leaves.begin(), leaves.end()), leaves.end());
    return leaves;
}

std::vector<Symbol> symbols(const Expr& e, Symbol::Kind kind) {
    auto leaves = symbols(e);
    std::erase_if(leaves, [kind](const Symbol& leaf) { return leaf.kind != kind; });
    return leaves;
}

}  // namespace bbilo
