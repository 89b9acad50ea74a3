#pragma once

#include "march.hpp"

namespace bbilo::reference {

/// About `count` elements of equal length, with a break at each stop.
std::vector<double> even_breaks(const Axis& axis, std::size_t count);

/// The breaks, with one more at each of some positions. Those that lie close to one give way to it.
std::vector<double> with_breaks_at(std::span<const double> breaks, std::span<const double> positions);

/// A grid for one form, carried over to another form of the same problem.
Grid carried_over(Grid grid, const Form& from, const Form& to);

/// True if two forms have nearly the same cuts, so that one grid serves both.
bool cut_alike(const Form& a, const Form& b);

/// About `count` elements along axis `a`, placed so that each carries the same error in the solution that `march`
/// holds on `grid`.
std::vector<double> adapted_breaks(const Form& form, const Grid& grid, const March& march, std::size_t a,
                                   std::size_t count);

}  // namespace bbilo::reference
