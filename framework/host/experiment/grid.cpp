#include "experiment/grid.hpp"

#include "expression/nonlocal.hpp"
#include "geometry/sampling.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

namespace bbilo {
namespace {

/// Four-point Gauss-Legendre panels between consecutive breaks.
void add_panels(const std::set<double>& breaks, double panel_length, std::vector<double>& nodes,
                std::vector<double>& weights) {
    for (auto start = breaks.begin(), end = std::next(start); end != breaks.end(); ++start, ++end) {
        const int panels = std::max(1, static_cast<int>(std::lround((*end - *start) / panel_length)));
        const double half = (*end - *start) / panels / 2;
        for (int panel = 0; panel < panels; ++panel) {
            for (const int node : {-2, -1, 1, 2}) {
                const double outer = std::abs(node) == 2 ? 1 : -1;
                const double distance = std::sqrt((3 + outer * 2 * std::sqrt(1.2)) / 7);
                nodes.push_back(*start + half * (2 * panel + 1 + std::copysign(distance, node)));
                weights.push_back(half * (18 - outer * std::sqrt(30.0)) / 36);
            }
        }
    }
}

/// The product of a rule in time, or of a single time, with one in space.
Points in_space(const Model& model, const Points& times, const Points& space) {
    std::vector<std::size_t> rows(times.count * space.count);
    for (std::size_t i = 0; i < rows.size(); ++i) rows[i] = i % space.count;
    Points all = rows_of(space, rows);
    for (std::size_t i = 0; i < all.count; ++i) {
        all.columns[0][i] *= times.columns[0][i / space.count];
        if (const auto time = model.time()) all.coordinates[*time][i] = times.coordinates[*time][i / space.count];
    }
    return all;
}

}  // namespace

std::vector<bool> coordinates_used(const Problem& problem, const Expr& expression) {
    const auto varying = varying_axes(problem, expression);
    std::vector<bool> used;
    for (const Coordinate& axis : problem.model.coordinates()) used.push_back(varying[axis.index]);
    return used;
}

double within_domain(double value, const Coordinate& coordinate, const Place& place) {
    if (coordinate.moving) return value;
    const double inside = std::clamp(value, coordinate.lower, coordinate.upper);
    if (std::abs(value - inside) <= 1e-6 * coordinate.length()) return inside;
    throw InputError(place, fmt::format("{0} = {1} is outside the domain, where {0} runs from {2} to {3}; check the "
                                        "value and its units, or widen the domain",
                                        coordinate.name, value, coordinate.lower, coordinate.upper));
}

Points tensor_grid(const std::vector<std::vector<double>>& axes) {
    Points points{.count = 1};
    for (const auto& axis : axes) points.count *= axis.size();
    std::size_t stride = points.count;
    for (const auto& axis : axes) {
        stride /= axis.size();
        auto& values = points.coordinates.emplace_back(points.count);
        for (std::size_t i = 0; i < points.count; ++i) values[i] = axis[i / stride % axis.size()];
    }
    return points;
}

Points even_grid(const Model& model, const std::vector<bool>& used, std::size_t count) {
    std::vector<std::vector<double>> axes;
    for (const auto& coordinate : model.coordinates()) {
        auto& axis = axes.emplace_back(1, coordinate.lower);
        for (std::size_t i = 1; used[coordinate.index] && i < count; ++i) {
            axis.push_back(std::lerp(coordinate.lower, coordinate.upper, static_cast<double>(i) / (count - 1.0)));
        }
    }
    return tensor_grid(axes);
}

Points one_point(const Model& model) {
    return even_grid(model, std::vector<bool>(max_coordinates), 1);
}

Points rows_of(const Points& points, const std::vector<std::size_t>& rows) {
    const auto pick = [&](const std::vector<std::vector<double>>& arrays) {
        std::vector<std::vector<double>> picked(arrays.size());
        for (std::size_t i = 0; i < arrays.size(); ++i) {
            for (const std::size_t row : rows) picked[i].push_back(arrays[i][row]);
        }
        return picked;
    };
    return {rows.size(), pick(points.coordinates), pick(points.columns)};
}

std::vector<std::size_t> rows_in_shape(const Model& model, const Points& points) {
    std::vector<std::size_t> rows;
    for (std::size_t i = 0; i < points.count; ++i) {
        if (!model.geometry() || geometry::within(*model.geometry(), model.geometry()->point(points, i)))
            rows.push_back(i);
    }
    return rows;
}

Points quadrature(const Model& model, const Region& region, std::optional<std::size_t> nodes) {
    constexpr std::array<std::size_t, max_coordinates + 1> default_nodes{1, 256, 64, 24, 12};
    const auto free = std::count(region.begin(), region.begin() + std::ssize(model.coordinates()), std::nullopt);
    const double panels = nodes.value_or(default_nodes.at(free)) / 4.0;

    const auto is_free = [&](std::size_t axis) { return !region.at(axis); };
    const bool meshed = model.geometry() && std::ranges::all_of(model.geometry()->axes(), is_free);

    std::vector<std::vector<double>> axes;
    std::vector<std::vector<double>> weights;
    for (const auto& coordinate : model.coordinates()) {
        if (const auto fixed = meshed && coordinate.index != model.time() ? 0 : region.at(coordinate.index)) {
            axes.push_back({*fixed});
            weights.push_back({1});
            continue;
        }
        std::set<double> breaks{coordinate.lower, coordinate.upper};
        for (const auto& interface : model.interfaces()) {
            if (interface.coordinate == coordinate.index) breaks.insert(interface.position);
        }
        add_panels(breaks, coordinate.length() / panels, axes.emplace_back(), weights.emplace_back());
    }
    Points points = tensor_grid(axes);
    auto& product = points.columns.emplace_back(points.count, 1.0);
    for (const auto& factors : tensor_grid(weights).coordinates) {
        for (std::size_t i = 0; i < points.count; ++i) product[i] *= factors[i];
    }
    if (!meshed) return rows_of(points, rows_in_shape(model, points));
    const double cells = std::pow(panels, model.geometry()->dimension());
    return in_space(model, points,
                    geometry::volume_rule(*model.geometry(), axes.size(), static_cast<std::size_t>(cells)));
}

}  // namespace bbilo
