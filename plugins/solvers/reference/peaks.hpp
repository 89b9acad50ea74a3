#pragma once

#include "form.hpp"

namespace bbilo::reference {

/// A narrow source, pulse or seed can lie between the points of a grid and of its bisection, which then agree. This
/// scans the known terms of the constraints along a coordinate, and bisects the intervals between `breaks` until one
/// of the `nodes` in each sees any such peak. Nodes lie in [0, 1]; breaks are in any units, from end to end.
std::vector<double> around_peaks(const Problem& problem, std::span<const double> theta, const Coordinate& along,
                                 std::vector<double> breaks, std::span<const double> nodes, std::size_t most_breaks);

}  // namespace bbilo::reference
