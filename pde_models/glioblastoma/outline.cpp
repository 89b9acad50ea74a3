#include "outline.hpp"

#include <algorithm>
#include <cmath>

namespace glioblastoma {
namespace {

using bbilo::Expr;

/// The cells that measure the regions, with the area or volume that each stands for. Far from the origin every second
/// or fourth cell along each axis serves, so there are some thousands however fine the lattice is. The segmentation is
/// measured by the same cells.
std::vector<bbilo::Lattice::Share> samples_of(const Cells& cells) {
    const Grid& grid = cells.grid;
    const double steps_a_radius = grid.dimensions == 2 ? 12 : 7;
    std::vector<bbilo::Lattice::Share> samples;
    for (std::size_t cell = 0; cell < grid.count(); ++cell) {
        if (!cells.has_row(cell)) continue;
        const Voxel box = grid.box(cell);
        const double longest = std::sqrt(squared_distance(grid.centre(box), cells.seed)) / steps_a_radius;
        double measure = grid.measure() * cells.observed[cell];
        for (std::size_t a = 0; a < grid.dimensions; ++a) {
            const double stride = std::exp2(std::floor(std::log2(std::max(longest / grid.spacing.at(a), 1.0))));
            const auto from_seed =
                box.at(a) - std::lround((cells.seed.at(a) - grid.lower.at(a)) / grid.spacing.at(a) - 0.501);
            measure *= from_seed % std::lround(stride) == 0 ? stride : 0;
        }
        if (measure > 0) samples.push_back({cell, measure});
    }
    return samples;
}

/// A smooth step in the logit of the density, along which a front is nearly straight: it is as wide on both sides of
/// the outline, and so leaves the size as it is. Far from the tumour it is zero, whatever the threshold.
Expr passes(const Expr& density, const Expr& threshold) {
    Expr above = density * (1 - threshold);
    Expr below = threshold * (1 - density);
    for (int squaring = 0; squaring < 3; ++squaring) {
        above = above * above;
        below = below * below;
    }
    return above / (above + below);
}

/// A region of no size has a radius of 1 mm, which keeps the radius smooth as the region vanishes.
Expr radius_of(const Grid& grid, const Expr& measure) {
    const auto power = static_cast<double>(grid.dimensions);
    return pow(std::pow(grid.radius(1), power) * measure + 1, 1 / power);
}

}  // namespace

void add_outline(bbilo::Model& model, const Cells& cells, const Expr& density, const std::array<Expr, 2>& thresholds,
                 const std::array<double, 2>& standard_errors) {
    const auto samples = samples_of(cells);
    bbilo::Columns columns{{"t", {1}}};
    for (const std::size_t region : {0, 1}) {
        const std::string name = region == 0 ? "wt" : "tc";
        double measure = 0;
        for (const auto& [cell, weight] : samples)
            measure += weight * (region == 0 ? cells.whole : cells.core)[cell] / cells.observed[cell];
        columns.push_back({"r_" + name, {radius_of(cells.grid, measure).constant().value_or(NAN)}});
        columns.push_back({"se_" + name, {standard_errors.at(region)}});
        const Expr own = bbilo::Lattice(model).sum(passes(density, thresholds.at(region)), samples);
        model.define("radius_" + name, radius_of(cells.grid, own));
    }
    model.offer("outline", std::move(columns));
}

}  // namespace glioblastoma
