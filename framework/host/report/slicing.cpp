#include "report/slicing.hpp"

#include "experiment/grid.hpp"
#include "report/density.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace bbilo::report {

std::vector<Slice> slices_through(const Points& data, const Axes& fixed, const Region& base) {
    std::map<Region, std::vector<std::size_t>> groups;
    for (std::size_t row = 0; row < data.count; ++row) {
        Region region = base;
        for (const std::size_t axis : fixed) region.at(axis) = data.coordinates[axis][row];
        groups[region].push_back(row);
    }
    std::vector<Slice> slices;
    slices.reserve(groups.size());
    for (auto& [region, rows] : groups) slices.push_back({region, std::move(rows)});
    return slices;
}

std::vector<Slice> some_of(std::vector<Slice> slices, std::size_t most) {
    if (slices.size() <= most) return slices;
    std::vector<Slice> kept;
    kept.reserve(most);
    for (std::size_t i = 0; i < most; ++i) kept.push_back(std::move(slices[i * (slices.size() - 1) / (most - 1)]));
    return kept;
}

std::vector<Slice> even_slices(const Model& model, const Axes& fixed, const Region& base, std::size_t count) {
    std::vector<Slice> slices(fixed.empty() ? 1 : count, {base});
    for (std::size_t i = 0; i < slices.size(); ++i) {
        for (const std::size_t axis : fixed) {
            // The start of time and the walls are given, not inferred, so they are passed over.
            const Coordinate& coordinate = model.coordinates()[axis];
            const double step = axis == model.time() && i + 1 == count ? 1 : (i + 1.0) / (count + 1.0);
            const double share = axis == fixed.back() ? step : 0.5;
            slices[i].region.at(axis) = std::lerp(coordinate.lower, coordinate.upper, share);
        }
    }
    return slices;
}

Points grid_on(const Model& model, const Region& region, const Axes& free, std::size_t count) {
    std::vector<Numbers> axes;
    for (const Coordinate& coordinate : model.coordinates()) {
        const bool varies = std::ranges::find(free, coordinate.index) != free.end();
        axes.push_back(varies ? evenly({coordinate.lower, coordinate.upper}, count)
                              : Numbers{region.at(coordinate.index).value_or(coordinate.lower)});
    }
    return tensor_grid(axes);
}

Axes without(Axes axes, const Axes& removed) {
    std::erase_if(axes, [&](std::size_t axis) { return std::ranges::find(removed, axis) != removed.end(); });
    return axes;
}

}  // namespace bbilo::report
