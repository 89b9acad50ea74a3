#include "expression/batch.hpp"

#include <algorithm>
#include <map>

namespace bbilo {
namespace {

/// Equal for expressions that can share a tape. An exponent is part of it, since a whole one allows a negative base.
std::vector<double> shape_of(const Listing& listing, std::vector<const Primitive*>& primitives) {
    std::vector<double> shape;
    for (const auto& [expression, arguments] : listing.steps) {
        const Expr::Node& node = expression.node();
        const auto primitive = std::ranges::find(primitives, node.primitive.get()) - primitives.begin();
        if (primitive == std::ssize(primitives)) primitives.push_back(node.primitive.get());
        shape.insert(shape.end(), {-1.0 - static_cast<int>(node.op), 1.0 * primitive});
        shape.insert(shape.end(), arguments.begin(), arguments.end());
        if (node.op == Op::pow) shape.push_back(node.arguments[1].constant().value_or(0));
    }
    return shape;
}

}  // namespace

ExpressionBatch::ExpressionBatch(std::span<const Expr> expressions)
    : values_(expressions.size()), changes_(expressions.size()), scratch_(expressions.size()) {
    std::vector<Listing> listings;
    std::vector<const Primitive*> primitives;
    std::map<std::vector<double>, std::vector<std::size_t>> alike;
    for (std::size_t i = 0; i < expressions.size(); ++i) {
        listings.emplace_back(expressions[i]);
        if (const auto value = expressions[i].constant()) {
            values_[i] = *value;
        } else {
            alike[shape_of(listings.back(), primitives)].push_back(i);
        }
    }
    for (auto& [shape, members] : alike) add_group(listings, std::move(members));
}

void ExpressionBatch::add_group(std::span<const Listing> listings, std::vector<std::size_t> members) {
    const Listing& first = listings[members.front()];
    Points points{.count = members.size()};
    std::vector<std::vector<std::size_t>> parameters;
    std::vector<Expr> shared;
    for (const auto& [expression, arguments] : first.steps) {
        std::vector<double> numbers;
        std::vector<std::size_t> indices;
        for (const std::size_t member : members) {
            const Expr::Node& own = listings[member].steps[shared.size()].expression.node();
            numbers.push_back(own.value);
            indices.push_back(own.symbol.index);
        }
        const Expr::Node& node = expression.node();
        if (node.op == Op::constant && std::ranges::count(numbers, node.value) < std::ssize(numbers)) {
            shared.emplace_back(Symbol{Symbol::Kind::column, points.columns.size()});
            points.columns.push_back(std::move(numbers));
        } else if (node.op == Op::symbol && std::ranges::count(indices, node.symbol.index) < std::ssize(indices)) {
            shared.emplace_back(Symbol{Symbol::Kind::field, parameters.size()});
            parameters.push_back(std::move(indices));
        } else {
            std::vector<Expr> parts;
            parts.reserve(arguments.size());
            for (const std::size_t argument : arguments) parts.push_back(shared[argument]);
            shared.push_back(parts.empty() ? expression : rebuild(node, parts));
        }
    }
    Group& group =
        groups_.emplace_back(Group{std::move(members), {}, {Problem(), shared[first.roots.front()], points}});
    for (const Symbol& sample : group.tape.samples()) group.inputs.push_back(parameters[sample.index]);
}

std::span<const double> ExpressionBatch::evaluate(std::span<const double> theta) {
    for (auto& [members, inputs, tape] : groups_) {
        tape.set_theta(theta);
        for (std::size_t k = 0; k < inputs.size(); ++k)
            std::ranges::transform(inputs[k], tape.sample(k).begin(), [&](std::size_t i) { return theta[i]; });
        tape.evaluate();
        const auto values = tape.values();
        for (std::size_t m = 0; m < members.size(); ++m) values_[members[m]] = values[m];
    }
    return values_;
}

void ExpressionBatch::pullback(std::span<const double> weights, std::span<double> gradient) {
    for (auto& [members, inputs, tape] : groups_) {
        for (std::size_t m = 0; m < members.size(); ++m) scratch_[m] = weights[members[m]];
        tape.pullback(std::span(scratch_).first(members.size()), gradient);
        for (std::size_t k = 0; k < inputs.size(); ++k) {
            const auto slope = tape.slope(k);
            for (std::size_t m = 0; m < members.size(); ++m) gradient[inputs[k][m]] += scratch_[m] * slope[m];
        }
    }
}

std::span<const double> ExpressionBatch::tangent(std::span<const double> direction) {
    for (auto& [members, inputs, tape] : groups_) {
        tape.tangent(direction, scratch_);
        for (std::size_t k = 0; k < inputs.size(); ++k) {
            const auto slope = tape.slope(k);
            for (std::size_t m = 0; m < members.size(); ++m) scratch_[m] += direction[inputs[k][m]] * slope[m];
        }
        for (std::size_t m = 0; m < members.size(); ++m) changes_[members[m]] = scratch_[m];
    }
    return changes_;
}

}  // namespace bbilo
