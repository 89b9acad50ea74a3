#pragma once

#include <bbilo/expression.hpp>

namespace bbilo::jumps {

/// A value for every leaf.
using Point = std::function<double(const Symbol&)>;

bool uses(const Expr& e, const Symbol& leaf);

/// The expression with one leaf replaced.
Expr with(const Expr& e, const Symbol& leaf, const Expr& value);

/// The value of `unknown` at which `e` equals `level`, in closed form in the other leaves, on the branch through
/// `near`. Nothing unless `e` is affine in it, or a chain of functions with an inverse around something that is.
std::optional<Expr> solve_for(const Symbol& unknown, const Expr& e, double level, const Point& near);

}  // namespace bbilo::jumps
