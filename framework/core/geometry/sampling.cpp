#include "geometry/sampling.hpp"

#include "geometry/bisection.hpp"

#include <algorithm>

namespace bbilo::geometry {
namespace {

constexpr double rounding = 2e-6;
constexpr int rule_points = 3;
constexpr int outline_steps = 6;
constexpr int line_samples = 200;

class SolidIndicator final : public Primitive {
public:
    explicit SolidIndicator(std::shared_ptr<const Geometry> geometry) : geometry(std::move(geometry)) {}

    void evaluate(std::span<const double* const> arguments, std::span<double> values) const override {
        for (std::size_t i = 0; i < values.size(); ++i)
            values[i] =
                within(*geometry, {arguments[0][i], arguments[1][i], arguments.size() > 2 ? arguments[2][i] : 0}) ? 1
                                                                                                                  : 0;
    }
    [[nodiscard]] Expr partial(std::size_t /*argument*/, std::span<const Expr> /*arguments*/) const override {
        return 0;
    }

    std::shared_ptr<const Geometry> geometry;
};

void add_point(Points& points, const Geometry& geometry, const Point& point, double weight) {
    for (std::vector<double>& values : points.coordinates) values.push_back(0);
    for (int a = 0; a < geometry.dimension(); ++a) points.coordinates[geometry.axes()[a]].back() = point[a];
    points.columns[0].push_back(weight);
    ++points.count;
}

/// A place on a facet, by its shares of the facet's second and third vertices.
Point on_facet(const Mesh& mesh, const Facet& facet, double second, double third) {
    Barycentric place{1 - second - third, second, third, 0};
    std::rotate(place.begin() + facet.opposite, place.end() - 1, place.end());
    return mesh.frame(mesh.cells[facet.cell], place).point;
}

void add_cut(const std::array<Point, 3>& triangle, int axis, double position,
             std::vector<std::array<Point, 2>>& segments) {
    std::vector<Point> ends;
    for (std::size_t k = 0; k < 3; ++k) {
        const Point& from = triangle[k];
        const Point& to = triangle[(k + 1) % 3];
        if ((from[axis] > position) != (to[axis] > position))
            ends.emplace_back(from + (to - from) * (position - from[axis]) / (to[axis] - from[axis]));
    }
    if (ends.size() == 2) segments.push_back({ends[0], ends[1]});
}

}  // namespace

bool within(const Geometry& geometry, const Point& point) {
    return geometry.locator().nearest(point).distance <= rounding * geometry.size();
}

Mesh divided(Mesh mesh, std::size_t least_cells) {
    while (mesh.cells.size() < least_cells) {
        double widest = 0;
        for (const Cell& cell : mesh.cells) widest = std::max(widest, mesh.diameter(cell));
        refine_while(
            mesh, [&](const Cell& cell) { return mesh.diameter(cell) > 0.85 * widest; }, 1, least_cells);
    }
    return mesh;
}

Points volume_rule(const Geometry& geometry, std::size_t coordinates, std::size_t least_cells) {
    const Mesh mesh = divided(geometry.partition().mesh, least_cells);
    const SimplexRule rule = simplex_rule(mesh.dimension, rule_points);
    Points points{0, std::vector<std::vector<double>>(coordinates), {{}}};
    for (const Cell& cell : mesh.cells) {
        for (std::size_t q = 0; q < rule.places.size(); ++q) {
            const Frame frame = mesh.frame(cell, rule.places[q]);
            add_point(points, geometry, frame.point, rule.weights[q] * std::abs(frame.determinant()));
        }
    }
    return points;
}

Points surface_rule(const Geometry& geometry, std::size_t coordinates, const std::vector<bool>& sides,
                    std::size_t least_cells) {
    const Mesh mesh = divided(geometry.partition().mesh, least_cells);
    Points points{0, std::vector<std::vector<double>>(coordinates), std::vector<std::vector<double>>(1 + coordinates)};
    for (int facet = 0; facet < mesh.corners(); ++facet) {
        const SimplexRule rule = facet_rule(mesh.dimension, facet, rule_points);
        for (const Cell& cell : mesh.cells) {
            if (cell.sides[facet] < 0 || !sides[cell.sides[facet]]) continue;
            for (std::size_t q = 0; q < rule.places.size(); ++q) {
                const Frame frame = mesh.frame(cell, rule.places[q]);
                const Point normal = frame.normal(mesh.dimension, facet);
                add_point(points, geometry, frame.point - 2 * rounding * geometry.size() * normal.normalized(),
                          rule.weights[q] * normal.norm());
                for (std::size_t axis = 0; axis < coordinates; ++axis) points.columns[1 + axis].push_back(0);
                for (int a = 0; a < mesh.dimension; ++a)
                    points.columns[1 + geometry.axes()[a]].back() = normal.normalized()[a];
            }
        }
    }
    return points;
}

std::vector<Facet> skin(const Mesh& mesh) {
    std::vector<Facet> all;
    for (const auto& [key, sharing] : mesh.facets()) {
        if (sharing.size() == 1 || mesh.cells[sharing[0].cell].region != mesh.cells[sharing[1].cell].region)
            all.push_back(sharing.front());
    }
    return all;
}

std::vector<std::array<Point, 2>> outline(const Mesh& mesh, int axis, double position) {
    std::vector<std::array<Point, 2>> segments;
    for (const Facet& facet : skin(mesh)) {
        const int steps = mesh.cells[facet.cell].nodes.size() > 0 ? outline_steps : 1;
        const auto at = [&](int i, int j) { return on_facet(mesh, facet, 1.0 * i / steps, 1.0 * j / steps); };
        const auto [lower, upper] = mesh.bounds(mesh.cells[facet.cell]);
        for (int i = 0; i < steps; ++i) {
            if (mesh.dimension == 2) segments.push_back({at(i, 0), at(i + 1, 0)});
            for (int j = 0; i + j < steps && mesh.dimension == 3 && lower[axis] <= position && position <= upper[axis];
                 ++j) {
                add_cut({at(i, j), at(i + 1, j), at(i, j + 1)}, axis, position, segments);
                if (i + j + 1 < steps)
                    add_cut({at(i + 1, j), at(i + 1, j + 1), at(i, j + 1)}, axis, position, segments);
            }
        }
    }
    return segments;
}

// A line that changes cell has passed a facet, so bisecting until its ends share a cell finds every region between.
std::vector<double> crossings(const Geometry& geometry, Point point, int axis, Range range) {
    const Mesh& mesh = geometry.partition().mesh;
    const auto cell_at = [&](double position) {
        point[axis] = position;
        const Location found = geometry.locator().nearest(point);
        return found.distance <= 1e-3 * rounding * geometry.size() ? found.cell : -1;
    };
    const auto region_of = [&](int cell) { return cell < 0 ? -1 : mesh.cells[cell].region; };
    std::vector<double> found;
    double from = range.least;
    int cell = cell_at(from);
    for (int k = 1; k <= line_samples; ++k) {
        const double end = std::lerp(range.least, range.most, 1.0 * k / line_samples);
        while (cell_at(end) != cell) {
            double to = end;
            for (int halving = 0; halving < 25; ++halving)
                (cell_at((from + to) / 2) == cell ? from : to) = (from + to) / 2;
            const int next = cell_at(to);
            if (region_of(next) != region_of(cell)) found.push_back(to);
            cell = next;
            from = to;
        }
        from = end;
    }
    return found;
}

std::vector<double> extremes(const Geometry& geometry, int axis) {
    const Mesh& mesh = geometry.partition().mesh;
    std::map<std::pair<int, int>, Range> ranges;
    for (const Facet& facet : skin(mesh)) {
        const Cell& cell = mesh.cells[facet.cell];
        Range& range =
            ranges.try_emplace({cell.region, cell.sides[facet.opposite]}, Range{INFINITY, -INFINITY}).first->second;
        for (int i = 0; i <= outline_steps; ++i) {
            for (int j = 0; j <= (mesh.dimension == 3 ? outline_steps - i : 0); ++j) {
                const double position = on_facet(mesh, facet, 1.0 * i / outline_steps, 1.0 * j / outline_steps)[axis];
                range = {std::min(range.least, position), std::max(range.most, position)};
            }
        }
    }
    std::vector<double> all;
    for (const auto& [part, range] : ranges) all.insert(all.end(), {range.least, range.most});
    std::ranges::sort(all);
    all.erase(std::unique(all.begin(), all.end(), [&](double a, double b) { return b - a < 1e-4 * geometry.size(); }),
              all.end());
    return all;
}

Expr solid_indicator(std::shared_ptr<const Geometry> geometry) {
    std::vector<Expr> arguments;
    for (const std::size_t axis : geometry->axes()) arguments.push_back(coordinate_leaf(axis));
    return call(std::make_shared<SolidIndicator>(std::move(geometry)), std::move(arguments));
}

const Geometry* solid_of(const Primitive* primitive) {
    const auto* indicator = dynamic_cast<const SolidIndicator*>(primitive);
    return indicator ? indicator->geometry.get() : nullptr;
}

}  // namespace bbilo::geometry
