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

    /// Expanded, a derivative is listed as what it comes to. As written, it is one step whose argument is what was
    /// differentiated.
    enum class Form { expanded, written };

    explicit Listing(std::span<const Expr> expressions, Form form = Form::expanded);
    explicit Listing(const Expr& expression, Form form = Form::expanded) : Listing(std::span(&expression, 1), form) {}

    std::vector<Step> steps;
    std::vector<std::size_t> roots;  ///< The step of each expression
    bool has_marks = false;          ///< The two forms differ
};

}  // namespace bbilo
