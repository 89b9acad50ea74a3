#include "jumps/written.hpp"

#include "jumps/line.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::jumps {
namespace {

/// Each jump of a table in a field becomes a switch of its own.
constexpr std::size_t most_table_switches = 32;

bool is(const Expr& e, Op op) {
    return e.node().op == op;
}

bool equal(const Expr& a, const Expr& b) {
    return is_zero(substitute(a - b, [](const Symbol& leaf) { return Expr(leaf); }));
}

Expr quotient(const Expr& a, const Expr& b) {
    if (is(b, Op::abs) && equal(a, b.node().arguments[0])) return sign(a);
    if (is(a, Op::abs) && equal(b, a.node().arguments[0])) return sign(b);
    if (!is(b, Op::add)) return a / b;
    for (const std::size_t k : {0, 1}) {
        const double floor = b.node().arguments[k].constant().value_or(0);
        const Expr& growth = b.node().arguments[1 - k];
        if (!(floor > 0) || !is(growth, Op::exp)) continue;
        const Expr z = growth.node().arguments[0] - std::log(floor);
        return equal(a, growth) ? sigmoid(z) : a / floor * sigmoid(-z);
    }
    return a / b;
}

/// `abs(a) < b` is two switches, which are widened one by one, so that a narrow window keeps its area.
std::optional<Expr> window(const Expr& g) {
    if (!is(g, Op::subtract)) return std::nullopt;
    for (const std::size_t k : {0, 1}) {
        if (!is(g.node().arguments[k], Op::abs)) continue;
        const Expr& a = g.node().arguments[k].node().arguments[0];
        const Expr& b = g.node().arguments[1 - k];
        const Expr inside = less(-b, a) * less(a, b);
        return k == 1 ? inside : 1 - inside;
    }
    return std::nullopt;
}

Expr with_switches_apart(const std::shared_ptr<const Primitive>& table, const Expr& g) {
    auto knots = table->knots();
    std::erase_if(knots, [](const Primitive::Knot& knot) { return !knot.jumps; });
    Expr value = call(table, {g});
    if (knots.size() > most_table_switches) return value;
    const auto at = [&](double x) { return call(table, {x}).node().value; };
    for (const auto& knot : knots) {
        const double rise = at(knot.position) - at(std::nextafter(knot.position, -INFINITY));
        // The jump is taken out by a primitive, which stays sharp, and put back by a switch, which can be widened.
        struct Sharp final : Primitive {
            void evaluate(std::span<const double* const> x, std::span<double> values) const override {
                for (std::size_t i = 0; i < values.size(); ++i) values[i] = x[0][i] >= 0 ? 1 : 0;
            }
            [[nodiscard]] Expr partial(std::size_t /*argument*/, std::span<const Expr> /*x*/) const override {
                return 0;
            }
        };
        value = value + rise * (step(g - knot.position) - call(std::make_shared<Sharp>(), {g - knot.position}));
    }
    return value;
}

/// A step that changes with the solution or along a curve.
Expr curved_form(const Expr::Node& node, std::vector<Expr> x, const Dependence& dependence) {
    if (node.op == Op::choose || node.op == Op::step) {
        if (const auto inside = dependence.fields ? window(x[0]) : std::nullopt) {
            return node.op == Op::step ? *inside : choose(*inside, x[1], x[2]);
        }
    }
    if (node.op == Op::call && x.size() == 1) return with_switches_apart(node.primitive, x[0]);
    // Differentiated twice, a kink holds a delta.
    if (dependence.derivatives > 1) {
        if (node.op == Op::abs) return choose(x[0], x[0], -x[0]);
        if (node.op == Op::min) return choose(x[1] - x[0], x[0], x[1]);
        if (node.op == Op::max) return choose(x[0] - x[1], x[0], x[1]);
    }
    return rebuild(node, std::move(x));
}

bool jumps(const Expr::Node& node) {
    if (node.op == Op::call) return std::ranges::any_of(node.primitive->knots(), &Primitive::Knot::jumps);
    return node.op == Op::choose || node.op == Op::step || node.op == Op::sign || node.op == Op::floor;
}

Expr from_inside(const Expr& argument, const Region& region, const Model& model) {
    return substitute(argument, [&](const Symbol& leaf) {
        if (leaf.kind != Symbol::Kind::coordinate) return Expr(leaf);
        const Coordinate& coordinate = model.coordinates()[leaf.index];
        const int inwards = region[leaf.index] == coordinate.lower   ? 1
                            : region[leaf.index] == coordinate.upper ? -1
                                                                     : 0;
        return Expr(leaf) + inwards * 4 * resolution(coordinate);
    });
}

Dependence of_leaf(const Symbol& leaf, const Region& region) {
    using enum Symbol::Kind;
    Dependence result{
        .fields = leaf.kind == field, .functions = leaf.kind == function, .parameters = leaf.kind == parameter};
    if (leaf.kind == coordinate && !region[leaf.index]) result.axes.set(leaf.index);
    result.varies = result.fields || result.functions || result.axes.any();
    return result;
}

/// A function of several arguments that has no slope, as `inside` is. A mesh or a cut cell follows its jumps.
bool marks_region(const Expr::Node& node) {
    return node.op == Op::call && node.arguments.size() > 1 && is_zero(node.primitive->partial(0, node.arguments)) &&
           is_zero(node.primitive->partial(1, node.arguments));
}

}  // namespace

Written::Written(const Expr& residual, const Region& region)
    : listing(residual, Listing::Form::written), region(region), dependences(size()) {
    for (std::size_t i = 0; i < size(); ++i) {
        const Op op = node(i).op;
        Dependence& own = dependences[i];
        if (op == Op::symbol) own = of_leaf(node(i).symbol, region);
        const bool is_level = op == Op::step || op == Op::sign || op == Op::floor || marks_region(node(i));
        for (std::size_t k = 0; k < arguments(i).size(); ++k) {
            const Dependence& argument = dependences[arguments(i)[k]];
            own.axes |= argument.axes;
            own.fields |= argument.fields;
            own.functions |= argument.functions;
            own.parameters |= argument.parameters;
            own.differentiates |= argument.differentiates || op == Op::derivative;
            own.varies |= argument.varies && !is_level && (op != Op::choose || k > 0);
        }
    }
    for (std::size_t i = size(); i-- > 0;) {
        const int above = dependences[i].derivatives + (node(i).op == Op::derivative ? 1 : 0);
        for (const std::size_t argument : arguments(i)) {
            dependences[argument].derivatives = std::max(dependences[argument].derivatives, above);
        }
    }
}

std::vector<Expr> Written::gather(std::size_t step, std::span<const Expr> values) const {
    std::vector<Expr> result;
    result.reserve(arguments(step).size());
    for (const std::size_t argument : arguments(step)) result.push_back(values[argument]);
    return result;
}

bool Written::may_be_sharp(std::size_t step) const {
    const auto varies = [&](std::size_t k) { return dependences[arguments(step)[k]].varies; };
    // clang-format off
    switch (node(step).op) {
        case Op::choose: case Op::step: case Op::sign: case Op::floor: case Op::abs: case Op::tanh: case Op::sigmoid:
        case Op::erf: case Op::erfc: case Op::atan: case Op::softplus: case Op::cosh: case Op::exp: case Op::pow:
            return varies(0);
        case Op::min: case Op::max: return varies(0) || varies(1);
        case Op::divide: return varies(1);
        case Op::call: return arguments(step).size() == 1 && varies(0);
        default: return false;
    }
    // clang-format on
}

Expr normal_form(const Written& written, const Model& model) {
    std::vector<Expr> results;
    for (std::size_t i = 0; i < written.size(); ++i) {
        const Expr::Node& node = written.node(i);
        std::vector<Expr> x = written.gather(i, results);
        if (written.region != Region{} && jumps(node) && !x[0].node().truth &&
            !written.dependences[written.arguments(i)[0]].fields) {
            x[0] = from_inside(x[0], written.region, model);
        }
        if (node.op == Op::divide) {
            results.push_back(quotient(x[0], x[1]));
        } else if (written.may_be_sharp(i) && written.dependences[i].curved()) {
            results.push_back(curved_form(node, std::move(x), written.dependences[i]));
        } else {
            results.push_back(rebuild(node, std::move(x)));
        }
    }
    return results[written.listing.roots[0]];
}

}  // namespace bbilo::jumps
