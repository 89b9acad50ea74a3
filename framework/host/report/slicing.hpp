#pragma once

#include <bbilo/problem.hpp>

#include <vector>

// Choosing the lines and planes along which to show a domain.
namespace bbilo::report {

using Axes = std::vector<std::size_t>;

/// Where some coordinates are fixed, and the rows of data that lie there.
struct Slice {
    Region region;
    std::vector<std::size_t> rows;
};

/// The rows, grouped by their values of the `fixed` coordinates, in rising order.
std::vector<Slice> slices_through(const Points& data, const Axes& fixed, const Region& base);

/// At most `most` of them, from the first to the last.
std::vector<Slice> some_of(std::vector<Slice> slices, std::size_t most);

/// Without data: at `count` values of the last fixed coordinate, ending at the end if it is time, and in the middle of
/// the others.
std::vector<Slice> even_slices(const Model& model, const Axes& fixed, const Region& base, std::size_t count);

/// `count` values along each free axis, ends included. Coordinates that are neither free nor fixed take their lower
/// end.
Points grid_on(const Model& model, const Region& region, const Axes& free, std::size_t count);

Axes without(Axes axes, const Axes& removed);

}  // namespace bbilo::report
