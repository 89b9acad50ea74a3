// Every node is made here, and simplified as it is made. A derivative that vanishes so becomes the constant 0, which is
// how solvers learn what an equation depends on.
#include "expression/arithmetic.hpp"
#include "expression/nonlocal.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace bbilo {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double largest_expanded_power = 64;

bool all_constant(const std::vector<Expr>& arguments) {
    return std::ranges::all_of(arguments, [](const Expr& e) { return e.constant().has_value(); });
}

bool is_truth(const Expr& e) {
    return e.node().truth || e.constant() == 0.0 || e.constant() == 1.0;
}

bool gives_truth(Op op, const std::vector<Expr>& x) {
    if (op == Op::choose) return is_truth(x[1]) && is_truth(x[2]);
    if (op == Op::subtract) return x[0].constant() == 1.0 && is_truth(x[1]);
    if (op == Op::multiply || op == Op::min || op == Op::max) return is_truth(x[0]) && is_truth(x[1]);
    return op == Op::step;
}

Expr make(Op op, std::vector<Expr> arguments) {
    if (all_constant(arguments)) {
        std::array<double, 3> values{};
        std::ranges::transform(arguments, values.begin(), [](const Expr& e) { return e.node().value; });
        return compute(op, values[0], values[1], values[2]);
    }
    auto node = std::make_shared<Expr::Node>();
    node->op = op;
    node->truth = gives_truth(op, arguments);
    node->arguments = std::move(arguments);
    return Expr(std::move(node));
}

/// Equal at a glance. Equal subexpressions become one node in a Listing, and are found when it is rebuilt.
bool same(const Expr& a, const Expr& b) {
    return &a.node() == &b.node() || (a.symbol() && a.symbol() == b.symbol()) ||
           (a.constant() && a.constant() == b.constant());
}

const Expr* negated(const Expr& e) {
    return e.node().op == Op::negate ? e.node().arguments.data() : nullptr;
}

Expr integer_power(const Expr& base, int exponent) {
    if (exponent == 0) return 1;
    const Expr half = integer_power(base, exponent / 2);
    return exponent % 2 == 0 ? half * half : half * half * base;
}

}  // namespace

// A long sum is a deep chain, which nested destructors would follow until the stack overflowed.
Expr::Node::~Node() {
    std::vector<Expr> pending = std::move(arguments);
    while (!pending.empty()) {
        const Expr last = std::move(pending.back());
        pending.pop_back();
        if (last.node_.use_count() > 1) continue;
        std::ranges::move(last.node_->arguments, std::back_inserter(pending));
        last.node_->arguments.clear();
    }
}

Expr::Expr(double constant) {
    auto node = std::make_shared<Node>();
    node->value = constant;
    node_ = std::move(node);
}

Expr::Expr(const Symbol& symbol) {
    auto node = std::make_shared<Node>();
    node->op = Op::symbol;
    node->symbol = symbol;
    node_ = std::move(node);
}

Expr::Expr(std::shared_ptr<const Node> node) : node_(std::move(node)) {}

std::optional<double> Expr::constant() const {
    return node_->op == Op::constant ? std::optional(node_->value) : std::nullopt;
}

std::optional<Symbol> Expr::symbol() const {
    return node_->op == Op::symbol ? std::optional(node_->symbol) : std::nullopt;
}

Expr operator+(const Expr& a, const Expr& b) {
    if (is_zero(a)) return b;
    if (is_zero(b)) return a;
    if (const Expr* plain = negated(b)) return a - *plain;
    if (const Expr* plain = negated(a)) return b - *plain;
    if (same(a, b)) return 2 * a;
    return make(Op::add, {a, b});
}

Expr operator-(const Expr& a, const Expr& b) {
    if (is_zero(b)) return a;
    if (is_zero(a)) return -b;
    if (!a.constant() && same(a, b)) return 0;
    if (const Expr* plain = negated(b)) return a + *plain;
    return make(Op::subtract, {a, b});
}

// A constant factor comes first and a sign outermost, so that both can merge.
Expr operator*(const Expr& a, const Expr& b) {
    if (is_zero(a) || is_zero(b)) return 0;
    if (b.constant() && !a.constant()) return b * a;
    if (const auto factor = a.constant()) {
        if (*factor == 1) return b;
        if (*factor == -1) return -b;
        if (const Expr* plain = negated(b)) return -*factor * *plain;
        const Expr::Node& node = b.node();
        if (node.op == Op::multiply && node.arguments[0].constant()) {
            const double merged = *factor * node.arguments[0].node().value;
            if (std::isnormal(merged)) return merged * node.arguments[1];
        }
    }
    if (const Expr* plain = negated(a)) return -(*plain * b);
    if (const Expr* plain = negated(b)) return -(a * *plain);
    return make(Op::multiply, {a, b});
}

Expr operator/(const Expr& a, const Expr& b) {
    if (is_zero(a) && !is_zero(b)) return 0;
    if (b.constant() == 1.0) return a;
    if (b.constant() == -1.0) return -a;
    if (const Expr* plain = negated(a)) return -(*plain / b);
    return make(Op::divide, {a, b});
}

Expr operator-(const Expr& a) {
    if (is_zero(a)) return a;
    if (const Expr* plain = negated(a)) return *plain;
    return make(Op::negate, {a});
}

Expr pow(const Expr& base, const Expr& exponent) {
    if (base.constant() == 1.0) return 1;
    if (const auto n = exponent.constant(); n && !base.constant()) {
        if (*n == 0.5) return sqrt(base);
        if (*n == std::round(*n) && std::abs(*n) <= largest_expanded_power) {
            const Expr power = integer_power(base, static_cast<int>(std::abs(*n)));
            return *n < 0 ? 1 / power : power;
        }
    }
    return make(Op::pow, {base, exponent});
}

Expr min(const Expr& a, const Expr& b) {
    if (same(a, b) || b.constant() == infinity) return a;
    return a.constant() == infinity ? b : make(Op::min, {a, b});
}

Expr max(const Expr& a, const Expr& b) {
    if (same(a, b) || b.constant() == -infinity) return a;
    return a.constant() == -infinity ? b : make(Op::max, {a, b});
}

Expr choose(const Expr& condition, const Expr& then, const Expr& otherwise) {
    if (const auto known = condition.constant()) return *known > 0 ? then : otherwise;
    if (same(then, otherwise)) return then;
    const auto is_one_or_zero = [](const Expr& a, const Expr& b) { return a.constant() == 1.0 && is_zero(b); };
    const Expr::Node& test = condition.node();
    if (test.truth && is_one_or_zero(then, otherwise)) return condition;
    const bool compares = test.op == Op::choose && is_one_or_zero(test.arguments[1], test.arguments[2]);
    return make(Op::choose, {compares ? test.arguments[0] : condition, then, otherwise});
}

Expr where(const Expr& condition, const Expr& then, const Expr& otherwise) {
    return choose(is_truth(condition) ? condition : abs(condition), then, otherwise);
}

Expr less(const Expr& a, const Expr& b) {
    return choose(b - a, 1, 0);
}

Expr less_or_equal(const Expr& a, const Expr& b) {
    return step(b - a);
}

Expr mod(const Expr& a, const Expr& b) {
    return a - b * floor(a / b);
}

// clang-format off
Expr sin(const Expr& a) { return make(Op::sin, {a}); }
Expr cos(const Expr& a) { return make(Op::cos, {a}); }
Expr tan(const Expr& a) { return make(Op::tan, {a}); }
Expr sinh(const Expr& a) { return make(Op::sinh, {a}); }
Expr cosh(const Expr& a) { return make(Op::cosh, {a}); }
Expr tanh(const Expr& a) { return make(Op::tanh, {a}); }
Expr exp(const Expr& a) { return make(Op::exp, {a}); }
Expr log(const Expr& a) { return make(Op::log, {a}); }
Expr log1p(const Expr& a) { return make(Op::log1p, {a}); }
Expr sqrt(const Expr& a) { return make(Op::sqrt, {a}); }
Expr abs(const Expr& a) { return make(Op::abs, {a}); }
Expr sign(const Expr& a) { return make(Op::sign, {a}); }
Expr erf(const Expr& a) { return make(Op::erf, {a}); }
Expr erfc(const Expr& a) { return make(Op::erfc, {a}); }
Expr sigmoid(const Expr& a) { return make(Op::sigmoid, {a}); }
Expr softplus(const Expr& a) { return make(Op::softplus, {a}); }
Expr atan(const Expr& a) { return make(Op::atan, {a}); }
Expr atan2(const Expr& y, const Expr& x) { return make(Op::atan2, {y, x}); }
Expr asin(const Expr& a) { return make(Op::asin, {a}); }
Expr acos(const Expr& a) { return make(Op::acos, {a}); }
Expr log10(const Expr& a) { return make(Op::log10, {a}); }
Expr floor(const Expr& a) { return make(Op::floor, {a}); }
Expr step(const Expr& a) { return make(Op::step, {a}); }
// clang-format on

Expr call(std::shared_ptr<const Primitive> primitive, std::vector<Expr> arguments) {
    if (all_constant(arguments)) {
        std::vector<const double*> values(arguments.size());
        std::ranges::transform(arguments, values.begin(), [](const Expr& e) { return &e.node().value; });
        double result = 0;
        primitive->evaluate(values, {&result, 1});
        return result;
    }
    auto node = std::make_shared<Expr::Node>();
    node->op = Op::call;
    node->primitive = std::move(primitive);
    node->arguments = std::move(arguments);
    return Expr(std::move(node));
}

Expr rebuild(const Expr::Node& node, std::vector<Expr> arguments) {
    const auto& x = arguments;
    // clang-format off
    switch (node.op) {
        case Op::constant: return node.value;
        case Op::symbol: return Expr(node.symbol);
        case Op::call: return call(node.primitive, std::move(arguments));
        case Op::add: return x[0] + x[1];
        case Op::subtract: return x[0] - x[1];
        case Op::multiply: return x[0] * x[1];
        case Op::divide: return x[0] / x[1];
        case Op::negate: return -x[0];
        case Op::pow: return pow(x[0], x[1]);
        case Op::min: return min(x[0], x[1]);
        case Op::max: return max(x[0], x[1]);
        case Op::choose: return choose(x[0], x[1], x[2]);
        case Op::read: return Read::of(node, x).expression();
        case Op::integral: return integral_in(node.symbol, std::move(arguments));
        case Op::derivative: return diff(x[0], Expr(node.symbol));
        default: return make(node.op, std::move(arguments));
    }
    // clang-format on
}

}  // namespace bbilo
