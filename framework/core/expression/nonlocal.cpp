#include "expression/nonlocal.hpp"

#include <algorithm>

namespace bbilo {
namespace {

using Kind = Symbol::Kind;

bool is_nonlocal(const Expr::Node& node) {
    return node.op == Op::read || node.op == Op::integral;
}

std::vector<Expr> gathered(const Listing::Step& step, const std::vector<Expr>& results) {
    std::vector<Expr> arguments;
    arguments.reserve(step.arguments.size());
    for (const std::size_t i : step.arguments) arguments.push_back(results[i]);
    return arguments;
}

std::bitset<max_coordinates> axes_of(const Problem& problem, const Symbol& leaf) {
    std::bitset<max_coordinates> axes;
    if (leaf.kind == Kind::coordinate) axes.set(leaf.index);
    if (leaf.kind == Kind::field) axes = ~std::bitset<max_coordinates>(leaf.still);
    if (leaf.kind == Kind::function) {
        for (const std::size_t axis : problem.functions.at(leaf.index).family->coordinates()) axes.set(axis);
    }
    return axes;
}

}  // namespace

Read Read::of(const Expr::Node& node, std::span<const Expr> positions) {
    Read read{node.symbol};
    auto position = positions.begin();
    for (std::size_t axis = 0; axis < max_coordinates; ++axis) {
        if ((node.moved >> axis & 1U) != 0) read.places[axis] = *position++;
    }
    return read;
}

Expr Read::expression() const {
    auto node = std::make_shared<Expr::Node>();
    for (std::size_t axis = 0; axis < max_coordinates; ++axis) {
        const std::optional<Expr>& place = places[axis];
        if (!place || !sample.varies_along(axis) || place->symbol() == Symbol{Kind::coordinate, axis}) continue;
        node->moved |= 1U << axis;
        node->arguments.push_back(*place);
    }
    node->op = node->moved == 0 ? Op::symbol : Op::read;
    node->symbol = sample;
    return Expr(std::move(node));
}

Expr Read::slope(std::size_t axis) const {
    if (!sample.varies_along(axis)) return 0;
    Read steeper = *this;
    ++steeper.sample.order[axis];
    return steeper.expression();
}

Expr integral_in(const Symbol& variable, std::vector<Expr> parts) {
    if (std::ranges::count(symbols(parts[0]), variable) == 0) return parts[0] * (parts[2] - parts[1]);
    auto node = std::make_shared<Expr::Node>();
    node->op = Op::integral;
    node->symbol = variable;
    node->arguments = std::move(parts);
    return Expr(std::move(node));
}

// It runs along no coordinate.
Symbol counter_for(const Expr& e) {
    Symbol variable{Kind::bound};
    for (const Symbol& inner : symbols(e, Kind::bound)) variable.index = std::max(variable.index, inner.index + 1);
    return variable;
}

bool is_counter(const Symbol& variable) {
    return variable.order == Order{};
}

std::size_t axis_of_variable(const Symbol& variable) {
    return std::ranges::max_element(variable.order) - variable.order.begin();
}

// The variable is numbered past all those inside, so that none captures another.
Expr integral(const Expr& e, const Expr& coordinate, const Expr& lower, const Expr& upper) {
    Symbol variable{Kind::bound};
    variable.order.at(coordinate.symbol().value().index) = 1;
    for (const Expr* part : {&e, &lower, &upper}) {
        for (const Symbol& inner : symbols(*part, Kind::bound))
            variable.index = std::max(variable.index, inner.index + 1);
    }
    return integral_in(variable, {at(e, coordinate, Expr(variable)), lower, upper});
}

Expr with_leaf(const Expr& e, const Symbol& leaf, const Expr& value) {
    return substitute(e, [&](const Symbol& other) { return other == leaf ? value : Expr(other); });
}

Expr at(const Expr& e, const Places& places) {
    return rewrite(e, Listing::Form::expanded, [&](const Expr::Node& node, std::vector<Expr> arguments) {
        if (node.op == Op::symbol && node.symbol.kind == Kind::coordinate)
            return places[node.symbol.index].value_or(Expr(node.symbol));
        if (!is_sample(node)) return rebuild(node, std::move(arguments));
        Read read = Read::of(node, arguments);
        for (std::size_t axis = 0; axis < max_coordinates; ++axis) {
            if (!read.places[axis]) read.places[axis] = places[axis];
        }
        return read.expression();
    });
}

Expr at(const Expr& e, const Expr& coordinate, const Expr& position) {
    Places places;
    places.at(coordinate.symbol().value().index) = position;
    return at(e, places);
}

bool is_sample(const Symbol& leaf) {
    return leaf.kind == Kind::field || leaf.kind == Kind::function;
}

bool is_sample(const Expr::Node& node) {
    return node.op == Op::read || (node.op == Op::symbol && is_sample(node.symbol));
}

bool has_nonlocal(const Expr& e) {
    return std::ranges::any_of(Listing(e).steps, [](const auto& step) { return is_nonlocal(step.expression.node()); });
}

bool has_fields(const Expr& e) {
    return !symbols(e, Kind::field).empty();
}

bool identical(const Expr& a, const Expr& b) {
    return is_zero(unmarked(simplified(a - b)));
}

std::bitset<max_coordinates> varying_axes(const Problem& problem, const Expr& e) {
    const Listing listing(e);
    std::vector<std::bitset<max_coordinates>> axes;
    for (const auto& [expression, arguments] : listing.steps) {
        const Expr::Node& node = expression.node();
        std::bitset<max_coordinates> own;
        if (node.op == Op::symbol || node.op == Op::read)
            own = axes_of(problem, node.symbol) & ~std::bitset<max_coordinates>(node.moved);
        for (const std::size_t i : arguments) own |= axes[i];
        axes.push_back(own);
    }
    return axes[listing.roots[0]];
}

Expr rewrite(const Expr& e, Listing::Form form, const Rewriter& rule) {
    const Listing listing(e, form);
    std::vector<Expr> results;
    results.reserve(listing.steps.size());
    for (const auto& step : listing.steps) results.push_back(rule(step.expression.node(), gathered(step, results)));
    return results[listing.roots[0]];
}

Expr replace_nonlocal(const Expr& e, Listing::Form form, const std::function<Expr(const Expr&)>& replacement) {
    const Listing listing(e, form);
    std::vector<bool> outer(listing.steps.size());
    outer[listing.roots[0]] = true;
    bool any = false;
    for (std::size_t i = outer.size(); i-- > 0;) {
        const bool nonlocal = is_nonlocal(listing.steps[i].expression.node());
        any = any || nonlocal;
        if (!outer[i] || nonlocal) continue;
        for (const std::size_t argument : listing.steps[i].arguments) outer[argument] = true;
    }
    if (!any) return e;
    std::vector<Expr> results(outer.size());
    for (std::size_t i = 0; i < outer.size(); ++i) {
        if (!outer[i]) continue;
        const Expr& own = listing.steps[i].expression;
        results[i] =
            is_nonlocal(own.node()) ? replacement(own) : rebuild(own.node(), gathered(listing.steps[i], results));
    }
    return results[listing.roots[0]];
}

}  // namespace bbilo
