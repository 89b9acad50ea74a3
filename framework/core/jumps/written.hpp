#pragma once

#include <bbilo/model.hpp>

#include "expression/listing.hpp"

#include <bitset>

namespace bbilo::jumps {

using Axes = std::bitset<max_coordinates>;

/// What a subexpression depends on.
struct Dependence {
    Axes axes;  ///< The coordinates that it names, of those that are free
    bool fields = false;
    bool functions = false;
    bool parameters = false;
    bool differentiates = false;  ///< It holds a derivative of more than a bare field
    bool varies = false;          ///< It is not constant between its own jumps
    int derivatives = 0;          ///< The most that are taken of it, one within another

    /// It changes with the solution, or along a curve, so that no plane can follow it.
    [[nodiscard]] bool curved() const { return fields || functions || axes.count() > 1; }
};

/// A residual as it was written, step by step.
struct Written {
    Written(const Expr& residual, const Region& region);

    [[nodiscard]] std::size_t size() const { return listing.steps.size(); }
    [[nodiscard]] const Expr::Node& node(std::size_t step) const { return listing.steps[step].expression.node(); }
    [[nodiscard]] const Expr& expression(std::size_t step) const { return listing.steps[step].expression; }
    [[nodiscard]] const std::vector<std::size_t>& arguments(std::size_t step) const {
        return listing.steps[step].arguments;
    }

    /// The arguments of a step, from a value for each step.
    [[nodiscard]] std::vector<Expr> gather(std::size_t step, std::span<const Expr> values) const;

    /// True if a step may jump, kink or be narrow somewhere.
    [[nodiscard]] bool may_be_sharp(std::size_t step) const;

    Listing listing;
    Region region;
    std::vector<Dependence> dependences;
};

/// The residual with each switch in the form that is looked for: 1/(1 + exp(z)) as a sigmoid, u/abs(u) as a sign, and
/// so on. In a condition, switches are read from inside the domain.
Expr normal_form(const Written& written, const Model& model);

}  // namespace bbilo::jumps
