#pragma once

#include <bbilo/solver.hpp>

#include "space.hpp"

namespace bbilo::reference {

/// About `count` elements of equal length, with a break at each interface.
std::vector<double> even_breaks(const Axis& axis, std::size_t count);

/// Each interval cut in two.
std::vector<double> bisected(std::span<const double> breaks);

/// About `count` elements along axis `a`, placed so that each carries the same error in the solution that `forward`
/// holds on `grid`.
std::vector<double> adapted_breaks(const Form& form, const Grid& grid, Forward& forward, std::size_t a,
                                   std::size_t count);

/// Bisects elements until no leading coefficient of the equations jumps between collocation points, and no known term
/// peaks there. Either hides from a grid and from its bisection alike. False if a jump makes the elements too many.
bool resolve_coefficients(const Problem& problem, const Form& form, std::span<const double> theta, Grid& grid);

}  // namespace bbilo::reference
