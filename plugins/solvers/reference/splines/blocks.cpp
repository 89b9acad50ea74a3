#include "blocks.hpp"

#include "divergence.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::reference {
namespace {

using Positions = std::vector<std::vector<double>>;

/// A residual read just beside a cut: clear of rounding, and well within the shortest element.
Expr beside(const Expr& residual, const Axis& axis, int side) {
    const Coordinate& coordinate = axis.coordinate;
    double gap = std::min(axis.cuts.front() - coordinate.lower, coordinate.upper - axis.cuts.back());
    for (std::size_t i = 1; i < axis.cuts.size(); ++i) gap = std::min(gap, axis.cuts[i] - axis.cuts[i - 1]);
    const double size = std::max(std::abs(coordinate.lower), std::abs(coordinate.upper));
    return shift(residual, coordinate, side * std::clamp(1e-9 * gap, 1e-14 * size, 1e-12 * size));
}

/// A spline along a face has more coefficients than Gauss points: by its order, and by what is released at each cut.
/// The faces and cuts of the first axis supply the rest: their conditions also hold at the corners, with as many
/// derivatives along the face as it takes.
void add_corners(const Form& form, const Expr& side, const std::vector<double>& positions, std::vector<Block>& blocks) {
    const Axis& along = form.axes[1];
    const Coordinate& coordinate = along.coordinate;
    int order = 0;
    std::vector<int> released(along.cuts.size());
    for (const Symbol& sample : symbols(side, Symbol::Kind::field)) {
        order = std::max(order, form.order(sample.index, 1));
        for (std::size_t i = 0; i < released.size(); ++i)
            released[i] = std::max(released[i], form.released(sample.index, 1, along.cuts[i]));
    }
    Expr residual = side;
    for (int k = 0; k < order; ++k) {
        std::vector<double> cuts;
        for (std::size_t i = 0; i < released.size(); ++i) {
            if (released[i] > k) cuts.push_back(along.cuts[i]);
        }
        if (!cuts.empty())
            blocks.push_back({beside(residual, along, k % 2 == 0 ? -1 : 1), lattice(form, {positions, cuts})});
        if (k % 2 == 1) residual = diff(residual, coordinate);
    }
    if (along.periodic) return;

    const auto count_at = [&](double end) {
        return std::ranges::count_if(form.sides,
                                     [&](const Constraint& c) { return c.region[coordinate.index] == end; });
    };
    const double inflow = count_at(coordinate.upper) > count_at(coordinate.lower) ? coordinate.upper : coordinate.lower;
    for (residual = side; order > 0; order -= 2) {
        const auto ends = order > 1 ? std::vector{coordinate.lower, coordinate.upper} : std::vector{inflow};
        blocks.push_back({residual, lattice(form, {positions, ends})});
        residual = diff(residual, coordinate);
    }
}

/// A residual on some planes across an axis.
void add_planes(const Form& form, const Expr& residual, std::size_t a, const std::vector<double>& positions,
                Positions inside, std::vector<Block>& blocks) {
    inside[a] = positions;
    blocks.push_back({residual, lattice(form, inside)});
    if (a == 0 && form.axes.size() == 2) add_corners(form, residual, positions, blocks);
}

/// At a declared interface, the model's own conditions take the place of these.
void add_joins(const Form& form, std::size_t a, const Positions& inside, std::vector<Block>& blocks) {
    const Axis& axis = form.axes[a];
    for (std::size_t field = 0; field < form.orders.size(); ++field) {
        std::vector<double> cuts = axis.cuts;
        if (form.kinked[field][axis.coordinate.index] > 0) {
            std::erase_if(cuts, [&](double x) { return std::ranges::binary_search(axis.interfaces, x); });
        }
        const int order = form.order(field, a);
        for (int k = std::max(order - axis.released, 0); k < order && !cuts.empty(); ++k) {
            const Expr& join = axis.joins[field][k];
            add_planes(form, beside(join, axis, 1) - beside(join, axis, -1), a, cuts, inside, blocks);
        }
    }
}

void remove_point(Points& points, std::size_t point) {
    for (auto& values : points.coordinates) values.erase(values.begin() + static_cast<std::ptrdiff_t>(point));
    --points.count;
}

}  // namespace

std::vector<double> divided(std::span<const double> breaks, std::size_t pieces) {
    std::vector<double> result{breaks.front()};
    for (std::size_t e = 0; e + 1 < breaks.size(); ++e) {
        for (std::size_t piece = 1; piece <= pieces; ++piece) {
            result.push_back(
                std::lerp(breaks[e], breaks[e + 1], static_cast<double>(piece) / static_cast<double>(pieces)));
        }
    }
    return result;
}

Rule composite(std::span<const double> breaks, const Rule& rule) {
    Rule result;
    for (std::size_t e = 0; e + 1 < breaks.size(); ++e) {
        const double length = breaks[e + 1] - breaks[e];
        for (std::size_t i = 0; i < rule.nodes.size(); ++i) {
            result.nodes.push_back(breaks[e] + length * rule.nodes[i]);
            result.weights.push_back(length * rule.weights[i]);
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

std::vector<Block> collocation(const Problem& problem, const Form& form, const Grid& grid) {
    const Rule gauss = gauss_rule(grid.points);
    Positions inside;
    for (const auto& breaks : grid.breaks) inside.push_back(composite(breaks, gauss).nodes);

    std::vector<Block> blocks;
    std::vector<Block> fluxes;
    for (const Constraint& equation : form.equations) {
        const Divergence split = split_divergence(problem, form, equation);
        blocks.push_back({split.rest, lattice(form, inside)});
        for (std::size_t a = 0; a < form.axes.size(); ++a) {
            if (!split.fluxes.at(a).constant())
                fluxes.push_back(
                    weak_derivative(form, grid, split.fluxes.at(a), a, (blocks.size() - 1) * blocks[0].points.count));
        }
    }
    std::ranges::move(fluxes, std::back_inserter(blocks));
    for (const Constraint& side : form.sides) {
        const std::size_t a = fixed_axis(form, side);
        add_planes(form, side.residual, a, {side.region[form.axes[a].coordinate.index].value_or(0)}, inside, blocks);
    }
    for (std::size_t a = 0; a < form.axes.size(); ++a) add_joins(form, a, inside, blocks);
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
        std::vector<double> cells;
        const auto& kinks = form.axes[a].initial_kinks;
        const bool affordable = form.axes.size() == 1 || kinks.size() <= 16 * grid.breaks[a].size();
        std::ranges::set_union(divided(grid.breaks[a], pieces), std::span(kinks).first(affordable ? kinks.size() : 0),
                               std::back_inserter(cells));
        const Rule rule = composite(cells, gauss_rule(grid.points + order));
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
