#pragma once

#include "jumps/evaluation.hpp"

#include <functional>
#include <optional>
#include <vector>

// The audit's own search for sharp features. The solvers look for known forms, and solve for where they lie; this knows
// no form, and bisects wherever the bounds on any subexpression hide something or change abruptly.
namespace bbilo {

/// Bounds on every leaf. Subexpressions with a leaf that has none are not looked at.
using Bounds = std::function<std::optional<jumps::Interval>(const Symbol&)>;

/// Rising breaks along one leaf, ends included, between which no subexpression hides or does anything abrupt. Empty if
/// it takes too many.
std::vector<double> resolving_breaks(std::span<const Expr> expressions, const Symbol& along, const Bounds& bounds);

}  // namespace bbilo
