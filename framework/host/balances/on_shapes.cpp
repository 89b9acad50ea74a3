#include "balances/on_shapes.hpp"

#include "geometry/boundary.hpp"
#include "geometry/sampling.hpp"

#include <algorithm>

namespace bbilo {
namespace {

using geometry::Point;

constexpr std::size_t surface_cells = 600;

/// The panels of an axis that a range meets.
std::pair<std::size_t, std::size_t> panels_within(const std::vector<double>& breaks, double least, double most) {
    if (breaks.size() == 1) return {0, least <= breaks[0] && breaks[0] <= most ? 1 : 0};
    return {std::lower_bound(breaks.begin() + 1, breaks.end(), least) - breaks.begin() - 1,
            std::upper_bound(breaks.begin(), breaks.end() - 1, most) - breaks.begin()};
}

geometry::Bounds bounds_of(const geometry::Mesh& mesh, const geometry::Facet& facet) {
    const geometry::Cell& cell = mesh.cells[facet.cell];
    const geometry::Lagrange& curve = geometry::Lagrange::of(mesh.dimension, geometry::curve_degree);
    geometry::Bounds box{Point::Constant(INFINITY), Point::Constant(-INFINITY)};
    for (Index i = 0; i < curve.size(); ++i) {
        if (curve.lattice()[i][facet.opposite] > 0) continue;
        const Point point = cell.nodes.size() > 0 ? Point(cell.nodes.col(i)) : mesh.frame(cell, curve.node(i)).point;
        box = {box[0].cwiseMin(point), box[1].cwiseMax(point)};
    }
    const double margin = cell.nodes.size() > 0 ? 0.005 : 1e-9;
    const Point reach = margin * (box[1] - box[0]).norm() * (box[1] - box[0]).cwiseSign();
    return {box[0] - reach, box[1] + reach};
}

}  // namespace

bool hide_cut_cells(const Model& model, CellGrid& grid) {
    const Geometry& geometry = *model.geometry();
    const geometry::Mesh& mesh = geometry.partition().mesh;
    const std::vector<std::size_t>& axes = geometry.axes();
    std::array<std::size_t, 3> counts{1, 1, 1};
    for (std::size_t a = 0; a < axes.size(); ++a) counts.at(a) = grid.panels(axes[a]);
    const auto number = [&](std::size_t i, std::size_t j, std::size_t k) {
        return (k * counts[1] + j) * counts[0] + i;
    };
    std::vector<std::optional<bool>> hidden(counts[0] * counts[1] * counts[2]);
    for (const geometry::Facet& facet : geometry::skin(mesh)) {
        const auto [lower, upper] = bounds_of(mesh, facet);
        std::array<std::pair<std::size_t, std::size_t>, 3> spans{{{0, 1}, {0, 1}, {0, 1}}};
        for (int a = 0; a < geometry.dimension(); ++a) {
            const double slack = grid.breaks[axes[a]].size() == 1 ? 1e-9 * geometry.size() : 0;
            spans.at(a) = panels_within(grid.breaks[axes[a]], lower[a] - slack, upper[a] + slack);
            // The face that a condition holds on hides nothing.
            if (slack > 0 && upper[a] - lower[a] < slack) spans[a].second = 0;
        }
        for (std::size_t k = spans[2].first; k < spans[2].second; ++k) {
            for (std::size_t j = spans[1].first; j < spans[1].second; ++j) {
                for (std::size_t i = spans[0].first; i < spans[0].second; ++i) hidden[number(i, j, k)] = true;
            }
        }
    }
    grid.hidden.resize(grid.cells());
    for (std::size_t cell = 0; cell < grid.hidden.size(); ++cell) {
        std::array<std::size_t, 3> at{};
        Point middle = Point::Zero();
        for (int a = 0; a < geometry.dimension(); ++a) {
            const std::vector<double>& breaks = grid.breaks[axes[a]];
            at.at(a) = grid.panel(cell, axes[a]);
            middle[a] = (breaks[at[a]] + breaks[std::min(at[a] + 1, breaks.size() - 1)]) / 2;
        }
        std::optional<bool>& own = hidden[number(at[0], at[1], at[2])];
        if (!own) own = !geometry::within(geometry, middle);
        grid.hidden[cell] = *own;
    }
    return std::ranges::count(grid.hidden, false) > 0;
}

bool follows_surface(const Model& model, const Constraint& condition) {
    if (!model.geometry() || !geometry::on_boundary(*model.geometry(), condition)) return false;
    const auto is_face = [&](const Coordinate& axis) {
        return condition.region[axis.index] == axis.lower || condition.region[axis.index] == axis.upper;
    };
    return std::ranges::none_of(model.coordinates(), is_face) ||
           !symbols(condition.residual, Symbol::Kind::normal).empty();
}

Imbalance surface_imbalance(const Model& model, const Ledger& ledger, const Constraint& condition, const Expr& size) {
    const auto index = static_cast<std::size_t>(&condition - model.conditions().data());
    std::vector<bool> sides;
    for (const auto& own : geometry::conditions_by_side(*model.geometry(), model.conditions()))
        sides.push_back(std::ranges::count(own, index) > 0);
    Points points = geometry::surface_rule(*model.geometry(), model.coordinates().size(), sides, surface_cells);
    if (points.count == 0) return {};
    if (const auto time = model.time()) {
        const Coordinate& axis = model.coordinates()[*time];
        for (std::size_t i = 0; i < points.count; ++i)
            points.coordinates[*time][i] =
                std::lerp(axis.lower, axis.upper, (static_cast<double>(i * 7 % 16) + 0.6273) / 16);
    }
    const auto total = [&](const Expr& e) {
        const Expr of_columns = substitute(e, [](const Symbol& leaf) {
            return Expr(leaf.kind == Symbol::Kind::normal ? Symbol{Symbol::Kind::column, 1 + leaf.index} : leaf);
        });
        return const_view(ledger.values(of_columns, points)).dot(const_view(points.columns[0]));
    };
    const double share = std::abs(total(condition.residual)) / total(size);
    return std::isfinite(share) ? Imbalance{share / tolerable_share, share} : Imbalance{};
}

}  // namespace bbilo
