#include "blocks.hpp"

#include <algorithm>

namespace bbilo::reference {
namespace {

using Positions = std::vector<std::vector<double>>;

/// A spline along a face has more coefficients than Gauss points, by its order. The faces of the first axis supply the
/// rest: their conditions also hold at the corners, with as many derivatives along the face as it takes.
void add_corners(const Form& form, const Constraint& side, double position, std::vector<Block>& blocks) {
    const Axis& along = form.axes[1];
    const Coordinate& coordinate = along.coordinate;
    int order = 0;
    bool kinked = false;
    for (const Symbol& sample : symbols(side.residual, Symbol::Kind::field)) {
        order = std::max(order, form.order(sample.index, 1));
        kinked = kinked || form.kinked[sample.index][coordinate.index] > 0;
    }
    if (kinked && order > 1) blocks.push_back({side.residual, lattice(form, {{position}, along.interfaces})});
    if (along.periodic) return;

    const auto count_at = [&](double end) {
        return std::ranges::count_if(form.sides,
                                     [&](const Constraint& c) { return c.region[coordinate.index] == end; });
    };
    const double inflow = count_at(coordinate.upper) > count_at(coordinate.lower) ? coordinate.upper : coordinate.lower;
    Expr residual = side.residual;
    for (; order > 0; order -= 2) {
        const auto ends = order > 1 ? std::vector{coordinate.lower, coordinate.upper} : std::vector{inflow};
        blocks.push_back({residual, lattice(form, {{position}, ends})});
        residual = diff(residual, coordinate);
    }
}

void remove_point(Points& points, std::size_t point) {
    for (auto& values : points.coordinates) values.erase(values.begin() + static_cast<std::ptrdiff_t>(point));
    --points.count;
}

}  // namespace

Rule composite(std::span<const double> breaks, const Rule& rule, std::size_t pieces) {
    Rule result;
    for (std::size_t e = 0; e + 1 < breaks.size(); ++e) {
        const double length = (breaks[e + 1] - breaks[e]) / static_cast<double>(pieces);
        for (std::size_t piece = 0; piece < pieces; ++piece) {
            for (std::size_t i = 0; i < rule.nodes.size(); ++i) {
                result.nodes.push_back(breaks[e] + length * (static_cast<double>(piece) + rule.nodes[i]));
                result.weights.push_back(length * rule.weights[i]);
            }
        }
    }
    return result;
}

Points lattice(const Form& form, const Positions& positions) {
    Points points{1};
    for (const auto& along : positions) points.count *= along.size();
    points.coordinates.assign(form.axes.size() + (form.time ? 1 : 0),
                              std::vector<double>(points.count, form.time ? form.time->lower : 0));
    for (std::size_t p = 0; p < points.count; ++p) {
        for (std::size_t a = positions.size(), rest = p; a-- > 0; rest /= positions[a].size()) {
            points.coordinates[form.axes[a].coordinate.index][p] = positions[a][rest % positions[a].size()];
        }
    }
    return points;
}

std::vector<Block> collocation(const Form& form, const Grid& grid) {
    const Rule gauss = gauss_rule(grid.points);
    Positions inside;
    for (const auto& breaks : grid.breaks) inside.push_back(composite(breaks, gauss).nodes);

    std::vector<Block> blocks;
    for (const Constraint& equation : form.equations) blocks.push_back({equation.residual, lattice(form, inside)});
    for (const Constraint& side : form.sides) {
        const std::size_t a = fixed_axis(form, side);
        const double position = side.region[form.axes[a].coordinate.index].value_or(0);
        Positions face = inside;
        face[a] = {position};
        blocks.push_back({side.residual, lattice(form, face)});
        if (a == 0 && form.axes.size() == 2) add_corners(form, side, position, blocks);
    }
    // Where a constant is free, one row of the equation follows from the others, and the pin takes its place.
    for (const auto& [field, pin] : form.pins) {
        Positions point;
        std::size_t middle = 0;
        for (std::size_t a = 0; a < form.axes.size(); ++a) {
            point.push_back({pin.region[form.axes[a].coordinate.index].value_or(0)});
            middle = middle * inside[a].size() + inside[a].size() / 2;
        }
        remove_point(blocks[field].points, middle);
        blocks.push_back({pin.residual, lattice(form, point)});
    }
    return blocks;
}

Block projection(const Form& form, const Grid& grid, const Expr& residual, std::size_t component) {
    // Initial data is often rougher than the solution soon is, so along a line its quadrature is much finer.
    const std::size_t pieces = form.axes.size() == 1 ? 8 : 1;
    Positions positions;
    std::vector<double> weights{1};
    for (std::size_t a = 0; a < form.axes.size(); ++a) {
        int order = 0;
        for (std::size_t field = 0; field < form.orders.size(); ++field) order = std::max(order, form.order(field, a));
        const Rule rule = composite(grid.breaks[a], gauss_rule(grid.points + order), pieces);
        positions.push_back(rule.nodes);
        std::vector<double> products;
        for (const double outer : weights) {
            for (const double inner : rule.weights) products.push_back(outer * inner);
        }
        weights = std::move(products);
    }
    return {residual, lattice(form, positions), component, weights};
}

}  // namespace bbilo::reference
