#include "grid.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace glioblastoma {
namespace {

/// For each place along an axis, the places that it draws on, each with a number.
using Filter = std::vector<std::vector<std::pair<std::int64_t, float>>>;

/// Applies a filter along one axis, which takes the filter's length. Each result starts as `blank`, and `fold` adds a
/// source to it.
template <typename Fold>
Image filtered(const Image& values, Voxel& size, std::size_t axis, const Filter& filter, float blank, Fold fold) {
    const std::int64_t inner = axis == 0 ? 1 : axis == 1 ? size[0] : size[0] * size[1];
    const std::int64_t length = inner * std::exchange(size.at(axis), std::ssize(filter));
    Image result(size[0] * size[1] * size[2], blank);
    for (std::int64_t outer = 0; outer < std::ssize(values) / length; ++outer) {
        const float* block = &values[outer * length];
        if (std::all_of(block, block + length, [&](float value) { return value == blank; })) continue;
        float* out = &result[outer * inner * std::ssize(filter)];
        for (const auto& sources : filter) {
            for (const auto& source : sources) {
                const float* in = block + source.first * inner;
                const float number = source.second;
#pragma omp simd
                for (std::int64_t i = 0; i < inner; ++i) out[i] = fold(out[i], in[i], number);
            }
            out += inner;
        }
    }
    return result;
}

constexpr auto add_weighted = [](float sum, float value, float weight) { return sum + weight * value; };

Filter normalised(Filter filter) {
    for (auto& sources : filter) {
        float total = 0;
        for (const auto& source : sources) total += source.second;
        for (auto& source : sources) source.second /= total;
    }
    return filter;
}

}  // namespace

Voxel Grid::box(std::size_t index) const {
    const auto number = static_cast<std::int64_t>(index);
    return {number % size[0], number / size[0] % size[1], number / (size[0] * size[1])};
}

Point Grid::centre(const Voxel& box) const {
    Point place{};
    for (std::size_t a = 0; a < 3; ++a) place[a] = lower[a] + (static_cast<double>(box[a]) + 0.5) * spacing[a];
    return place;
}

double Grid::measure() const {
    return spacing[0] * spacing[1] * spacing[2];
}

double Grid::radius(double measure) const {
    return dimensions == 2 ? std::sqrt(measure / std::numbers::pi) : std::cbrt(0.75 * measure / std::numbers::pi);
}

Grid Grid::with_side(double side, const std::array<bool, 3>& reversed) const {
    Grid cubes = *this;
    for (std::size_t a = 0; a < dimensions; ++a) {
        // A header's spacing is a float, so it is seldom just what the user wrote.
        if (std::abs(side / spacing[a] - 1) < 1e-5) continue;
        const double length = spacing[a] * static_cast<double>(size[a]);
        const double count = std::clamp(std::ceil(length / side - 1e-3), 1.0, 1e6);
        cubes.size[a] = static_cast<std::int64_t>(count);
        cubes.spacing[a] = side;
        if (reversed[a]) cubes.lower[a] += length - count * side;
    }
    return cubes;
}

Image smoothed(const Grid& grid, Image values, double sd) {
    Voxel size = grid.size;
    for (std::size_t a = 0; a < grid.dimensions; ++a) {
        const double width = sd / grid.spacing[a];
        const std::int64_t reach = std::min<std::int64_t>(size[a], std::lround(4 * width));
        Filter filter(size[a]);
        for (std::int64_t here = 0; here < size[a]; ++here) {
            for (std::int64_t k = -reach; k <= reach; ++k) {
                filter[here].emplace_back(here + k < 0 ? -1 - here - k : std::min(here + k, 2 * size[a] - 1 - here - k),
                                          std::exp(-0.5 * std::pow(static_cast<double>(k) / width, 2)));
            }
        }
        values = filtered(values, size, a, normalised(std::move(filter)), 0, add_weighted);
    }
    return values;
}

Image averaged(const Grid& from, Image values, const Grid& to) {
    Voxel size = from.size;
    for (std::size_t a = 0; a < from.dimensions; ++a) {
        if (from.spacing[a] == to.spacing[a]) continue;
        Filter filter(to.size[a]);
        const double ratio = to.spacing[a] / from.spacing[a];
        for (std::int64_t box = 0; box < to.size[a]; ++box) {
            const double first = (to.lower[a] - from.lower[a]) / from.spacing[a] + ratio * static_cast<double>(box);
            const std::int64_t end = std::min<std::int64_t>(size[a], std::lround(std::ceil(first + ratio)));
            for (std::int64_t i = std::max(0L, std::lround(std::floor(first))); i < end; ++i) {
                const auto edge = static_cast<double>(i);
                const double overlap = std::min(edge + 1, first + ratio) - std::max(edge, first);
                if (overlap > 1e-4 * std::min(ratio, 1.0)) filter[box].emplace_back(i, overlap);
            }
        }
        values = filtered(values, size, a, normalised(std::move(filter)), 0, add_weighted);
    }
    return values;
}

// A squared distance is a sum over the axes, so its least value is found one axis at a time.
Image squared_distances(const Grid& grid, Image region, double reach) {
    for (float& value : region) value = value > 0 ? 0 : INFINITY;
    Voxel size = grid.size;
    for (std::size_t a = 0; a < grid.dimensions; ++a) {
        const std::int64_t steps = std::lround(std::ceil(reach / grid.spacing[a]));
        Filter filter(size[a]);
        for (std::int64_t here = 0; here < size[a]; ++here) {
            for (std::int64_t i = std::max<std::int64_t>(here - steps, 0); i < std::min(here + steps + 1, size[a]); ++i)
                filter[here].emplace_back(i, std::pow(static_cast<double>(i - here) * grid.spacing[a], 2));
        }
        region = filtered(region, size, a, filter, INFINITY,
                          [](float least, float value, float square) { return std::min(least, value + square); });
    }
    return region;
}

}  // namespace glioblastoma
