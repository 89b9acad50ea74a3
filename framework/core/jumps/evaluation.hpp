#pragma once

#include "expression/listing.hpp"

namespace bbilo::jumps {

/// Bounds on an expression's values where it is defined; NaN if that is nowhere. They are not rounded outwards,
/// because they only steer a search.
struct Interval {
    Interval(double value = 0) : least(value), most(value) {}  // NOLINT(google-explicit-constructor)
    Interval(double least, double most) : least(least), most(most) {}

    double least;
    double most;
};

/// The value of a step that has arguments, from those of the steps before it.
double apply(const Listing::Step& step, std::span<const double> values);
Interval apply(const Listing::Step& step, std::span<const Interval> values);

/// Runs an expanded listing at one point or over one box. `leaf` gives the value of a Symbol.
template <typename Number, typename Leaf>
void evaluate(const Listing& listing, const Leaf& leaf, std::vector<Number>& values) {
    values.resize(listing.steps.size());
    for (std::size_t i = 0; i < values.size(); ++i) {
        const Listing::Step& step = listing.steps[i];
        const Expr::Node& node = step.expression.node();
        if (step.arguments.empty()) {
            values[i] = node.op == Op::symbol ? Number(leaf(node.symbol)) : Number(node.value);
        } else {
            values[i] = apply(step, std::span<const Number>(values));
        }
    }
}

/// The value of an expression at one point.
template <typename Leaf>
double value_of(const Expr& e, const Leaf& leaf) {
    const Listing listing(e);
    std::vector<double> values;
    evaluate(listing, leaf, values);
    return values[listing.roots[0]];
}

}  // namespace bbilo::jumps
