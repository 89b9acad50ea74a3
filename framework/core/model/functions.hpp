#pragma once

#include <bbilo/problem.hpp>

// Unknown functions within a problem.
namespace bbilo {

using Families = std::vector<std::unique_ptr<Function>>;

/// Gives each of the model's functions its family, which is bound, and writes that one's `definition` in the place of
/// its name. The parameters must have been read. `sizes` are those that a run has chosen, if any.
void attach_functions(Families families, std::span<const double> sizes, Problem& problem);

/// True if a function jumps along two coordinates of space. The solution is then singular wherever zones meet at a
/// corner, which only cells that shrink toward those points can follow.
bool has_zone_corners(const Problem& problem);

/// A function's expressions number the parameters as the model states them, and the whole problem of several
/// experiments has more. This is the place in the problem's theta of each of the model's that is shared.
std::vector<std::size_t> places_of_stated(const Problem& problem);

/// One of a function's expressions, in the problem's own parameters.
Expr in_problem(const Problem& problem, const Expr& stated);

}  // namespace bbilo
