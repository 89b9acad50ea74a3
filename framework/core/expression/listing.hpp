#pragma once

#include "expression/node.hpp"

namespace bbilo {

/// Expressions as a list of their distinct subexpressions, each after its arguments. Every traversal of the graph is a
/// loop over one, so none recurses and none meets a subexpression twice.
struct Listing {
    struct Step {
        Expr expression;
        std::vector<std::size_t> arguments;  ///< Earlier steps
    };

    explicit Listing(std::span<const Expr> expressions);
    explicit Listing(const Expr& expression) : Listing(std::span(&expression, 1)) {}

    std::vector<Step> steps;
    std::vector<std::size_t> roots;  ///< The step of each expression
};

}  // namespace bbilo
