#pragma once

#include <bbilo/figure.hpp>

#include <span>

// Pictures of a distribution, from its draws.
namespace bbilo::report {

/// `count` values from one end to the other.
Numbers evenly(const Extent& range, std::size_t count);

/// At most `most` values, evenly spaced in the list.
Numbers thinned(std::span<const double> values, std::size_t most);

/// The shortest interval that holds a share of the draws.
Extent highest_density(std::span<const double> sorted, double share);

/// Where all but the rarest draws lie, with a margin.
Extent bulk_of(std::span<const double> sorted);

/// Boxes over equal bins, whose heights are counts for each unit of length, times `weight`.
Layer histogram(std::span<const double> values, const Extent& range, std::size_t bins, double weight);

/// A kernel density estimate as a line. It is reflected at the extreme draws, so a density cut off at a bound stays so.
Layer smooth_density(std::span<const double> sorted);

/// Segments that enclose the densest region with a share of the draws.
Layer density_contour(const Numbers& x, const Numbers& y, double share);

}  // namespace bbilo::report
