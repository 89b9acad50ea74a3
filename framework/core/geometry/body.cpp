#include "geometry/body.hpp"

#include "jumps/evaluation.hpp"

#include <algorithm>

namespace bbilo::geometry {
namespace {

std::vector<Expr> gradient_of(const Expr& level) {
    std::vector<Expr> slopes;
    for (const std::size_t axis : {0, 1, 2}) slopes.push_back(partial(level, {Symbol::Kind::coordinate, axis}));
    return slopes;
}

const std::vector<double>& values_at(const Listing& listing, const Point& point) {
    thread_local std::vector<double> values;
    jumps::evaluate(
        listing, [&](const Symbol& leaf) { return point[static_cast<Index>(leaf.index)]; }, values);
    return values;
}

/// By the count of edges that a ray along x crosses.
bool within(const shapes::Polygon& polygon, const Point& point) {
    bool inside = false;
    auto from = polygon.points.back();
    for (const auto& to : polygon.points) {
        if ((from[1] > point.y()) != (to[1] > point.y()))
            inside ^= point.x() < std::lerp(from[0], to[0], (point.y() - from[1]) / (to[1] - from[1]));
        from = to;
    }
    return inside;
}

}  // namespace

Surface::Surface(const Expr& level) : level_(level), gradient_(gradient_of(level)) {
    flat_ =
        std::ranges::all_of(gradient_.steps, [](const auto& step) { return step.expression.constant().has_value(); });
}

double Surface::value(const Point& point) const {
    return values_at(level_, point)[level_.roots[0]];
}

Point Surface::gradient(const Point& point) const {
    const std::vector<double>& values = values_at(gradient_, point);
    return {values[gradient_.roots[0]], values[gradient_.roots[1]], values[gradient_.roots[2]]};
}

double Surface::distance(const Point& point) const {
    const double level = value(point);
    const double slope = gradient(point).norm();
    if (std::isnan(level)) return -INFINITY;
    return level == 0 ? 0 : std::isnormal(slope) ? level / slope : std::copysign(INFINITY, level);
}

bool Surface::may_cross(const Bounds& box) const {
    std::vector<jumps::Interval> values;
    const auto range = [&](const Symbol& leaf) {
        return jumps::Interval(box[0][static_cast<Index>(leaf.index)], box[1][static_cast<Index>(leaf.index)]);
    };
    jumps::evaluate(level_, range, values);
    return values[level_.roots[0]].least <= 0 && values[level_.roots[0]].most >= 0;
}

double Surface::side(const Mesh& mesh, const Cell& cell) const {
    double furthest = distance(mesh.frame(cell, centroid(mesh.dimension)).point);
    if (flat_) return furthest;
    // Only where every vertex is on the surface does the middle decide.
    furthest *= 1e-2;
    for (const int vertex : mesh.corners_of(cell)) {
        const double own = distance(mesh.vertices[vertex]);
        if (std::abs(own) > std::abs(furthest)) furthest = own;
    }
    return furthest;
}

Body::Body(Shape shape, std::span<const std::size_t> axes) : shape_(std::move(shape)) {
    Expr inside = 1;
    if (const auto* ball = as<shapes::Ball>()) {
        Expr square;
        for (std::size_t a = 0; a < axes.size(); ++a) square = square + pow(coordinate_leaf(a) - ball->centre[a], 2);
        inside = less_or_equal(square, ball->radius * ball->radius);
        bounds_ = {Point(ball->centre.data()).array() - ball->radius,
                   Point(ball->centre.data()).array() + ball->radius};
    } else if (const auto* block = as<shapes::Block>()) {
        for (std::size_t a = 0; a < axes.size(); ++a) {
            const auto [least, most] = block->sides[a];
            if (std::isfinite(least)) inside = inside * less_or_equal(least, coordinate_leaf(a));
            if (std::isfinite(most)) inside = inside * less_or_equal(coordinate_leaf(a), most);
            bounds_[0][static_cast<Index>(a)] = least;
            bounds_[1][static_cast<Index>(a)] = most;
        }
    } else if (const auto* level = as<shapes::LevelSet>()) {
        inside = substitute(level->inside, [&](const Symbol& leaf) {
            return coordinate_leaf(std::ranges::find(axes, leaf.index) - axes.begin());
        });
    } else if (const auto* polygon = as<shapes::Polygon>()) {
        bounds_[0].head<2>().swap(bounds_[1].head<2>());
        auto from = polygon->points.back();
        for (const auto& to : polygon->points) {
            surfaces_.emplace_back((to[1] - from[1]) * (coordinate_leaf(0) - to[0]) -
                                   (to[0] - from[0]) * (coordinate_leaf(1) - to[1]));
            bounds_ = {bounds_[0].cwiseMin(Point(to[0], to[1], 0)), bounds_[1].cwiseMax(Point(to[0], to[1], 0))};
            from = to;
        }
    }
    if (axes.size() == 2) bounds_[0].z() = bounds_[1].z() = 0;
    find_surfaces(inside);
}

void Body::find_surfaces(const Expr& inside) {
    const Listing& logic = logic_.emplace(inside);
    for (std::size_t i = 0; i < logic.steps.size(); ++i) {
        const auto& [expression, arguments] = logic.steps[i];
        const Op op = expression.node().op;
        const bool switches = op == Op::choose || op == Op::step || op == Op::sign;
        if (!switches && op != Op::abs && op != Op::min && op != Op::max) continue;
        const Expr& first = logic.steps[arguments.front()].expression;
        if (first.node().truth) continue;
        if (switches) switches_[i] = surfaces_.size();
        surfaces_.emplace_back(switches || op == Op::abs ? first : first - logic.steps[arguments[1]].expression);
    }
}

bool Body::holds(const Point& point, const std::function<double(const Surface&)>& side) const {
    if (const auto* polygon = as<shapes::Polygon>()) return within(*polygon, point);
    std::vector<double> values(logic_.value().steps.size());
    for (std::size_t i = 0; i < values.size(); ++i) {
        const Listing::Step& step = logic_->steps[i];
        const Expr::Node& node = step.expression.node();
        if (step.arguments.empty()) {
            values[i] = node.op == Op::symbol ? point[static_cast<Index>(node.symbol.index)] : node.value;
            continue;
        }
        const double first = values[step.arguments[0]];
        if (side && switches_.contains(i)) values[step.arguments[0]] = side(surfaces_[switches_.at(i)]);
        values[i] = jumps::apply(step, std::span<const double>(values));
        values[step.arguments[0]] = first;
    }
    return values[logic_->roots[0]] > 0;
}

bool Body::contains(const Point& point) const {
    return holds(point, {});
}

bool Body::contains(const Mesh& mesh, const Cell& cell) const {
    return holds(mesh.frame(cell, centroid(mesh.dimension)).point,
                 [&](const Surface& surface) { return surface.side(mesh, cell); });
}

bool holds(const Solid& solid, const std::function<bool(const std::string&)>& in_shape) {
    using enum Solid::Operation;
    if (solid.operation == named) return in_shape(solid.name);
    if (holds(solid.parts.at(0), in_shape) == (solid.operation == join)) return solid.operation == join;
    return holds(solid.parts.at(1), in_shape) != (solid.operation == cut);
}

}  // namespace bbilo::geometry
