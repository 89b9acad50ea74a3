#include "cells.hpp"

namespace glioblastoma {
namespace {

constexpr float grey_conductance = 0.1F;  // Of white matter's
constexpr double smoothing = 1;           // In millimetres

}  // namespace

Cells::Cells(const Anatomy& anatomy, std::optional<double> side)
    : grid(anatomy.grid),
      seed(anatomy.seed()),
      conductance(smoothed(grid, anatomy.white, smoothing)),
      fraction(smoothed(grid, anatomy.grey, smoothing)),
      observed(grid.count()),
      known(grid.count()),
      whole(grid.count()),
      core(grid.count()) {
    for (std::size_t i = 0; i < grid.count(); ++i) {
        const float white = conductance[i];
        conductance[i] += grey_conductance * fraction[i];
        fraction[i] += white;
        observed[i] = anatomy.observed(i) ? 1 : 0;
        known[i] = anatomy.parts[i] == Part::ignored ? 0 : 1;
        whole[i] = is_tumour(anatomy.parts[i]) ? 1 : 0;
        core[i] = anatomy.parts[i] == Part::core ? 1 : 0;
    }
    const auto reversed = [&](std::size_t axis) { return anatomy.tissue.stored_index(axis, 0) != 0; };
    if (side) average_onto(grid.with_side(*side, {reversed(0), reversed(1), reversed(2)}));
}

Cells Cells::coarsened(double side) const {
    Cells larger = *this;
    larger.average_onto(grid.with_side(side));
    return larger;
}

void Cells::average_onto(const Grid& cubes) {
    for (Image* image : {&conductance, &fraction, &observed, &known, &whole, &core})
        *image = averaged(grid, std::move(*image), cubes);
    grid = cubes;
}

}  // namespace glioblastoma
