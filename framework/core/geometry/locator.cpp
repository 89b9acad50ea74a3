#include "geometry/locator.hpp"

#include <algorithm>

namespace bbilo::geometry {
namespace {

constexpr int most_newton_steps = 12;

/// A curved cell may reach this share of its size beyond its nodes.
constexpr double bulge = 0.03;

double gap(const std::array<Point, 2>& box, const Point& point) {
    return (box[0] - point).cwiseMax(point - box[1]).cwiseMax(0).norm();
}

Barycentric moved(Barycentric place, const Point& step) {
    for (int v = 0; v < 3; ++v) place[v + 1] += step[v];
    place[0] -= step.sum();
    return place;
}

/// Into the simplex, by the shortest way in space that each facet in turn allows.
Barycentric pulled_in(Barycentric place, const Frame& frame, int dimension) {
    const Eigen::Matrix3d inverse = frame.inverse();
    for (int pass = 0; pass < 2 * dimension; ++pass) {
        const auto worst = std::ranges::min_element(place) - place.begin();
        if (place[worst] >= 0) return place;
        const Point normal = frame.normal(dimension, static_cast<int>(worst)) / std::abs(frame.determinant());
        place = moved(place, inverse * normal * place[worst] / normal.squaredNorm());
        place[worst] = 0;
    }
    double sum = 0;
    for (double& share : place) sum += share = std::max(share, 0.0);
    for (double& share : place) share /= sum;
    return place;
}

}  // namespace

Locator::Locator(const Mesh& mesh) : mesh_(mesh) {
    std::vector<Node> leaves;
    for (const Cell& cell : mesh.cells) {
        const auto [lower, upper] = mesh.bounds(cell);
        const Point margin = Point::Constant(cell.nodes.size() > 0 ? bulge * (upper - lower).norm() : 0);
        leaves.push_back({{lower - margin, upper + margin}, static_cast<int>(leaves.size())});
    }
    if (!leaves.empty()) build(leaves);
}

void Locator::build(std::span<Node> leaves) {
    const std::size_t own = nodes_.size();
    nodes_.push_back(leaves.front());
    if (leaves.size() == 1) return;
    auto [lower, upper] = leaves.front().box;
    for (const Node& leaf : leaves) {
        lower = lower.cwiseMin(leaf.box[0]);
        upper = upper.cwiseMax(leaf.box[1]);
    }
    Index axis = 0;
    (upper - lower).maxCoeff(&axis);
    const std::size_t half = leaves.size() / 2;
    std::ranges::nth_element(leaves, leaves.begin() + static_cast<std::ptrdiff_t>(half), {},
                             [axis](const Node& leaf) { return leaf.box[0][axis] + leaf.box[1][axis]; });
    build(leaves.first(half));
    nodes_[own] = {{lower, upper}, -1, static_cast<int>(nodes_.size())};
    build(leaves.subspan(half));
}

Location Locator::in_cell(int cell, const Point& point) const {
    const Cell& own = mesh_.cells[cell];
    Barycentric place = centroid(mesh_.dimension);
    Frame frame = mesh_.straight_frame(own, place);
    const double rounding = 1e-12 * frame.jacobian.col(0).norm() + 1e-15 * point.norm();
    double distance = INFINITY;
    for (int step = 0; step < (own.nodes.size() > 0 ? most_newton_steps : 1); ++step) {
        place = pulled_in(moved(place, frame.inverse() * (point - frame.point)), frame, mesh_.dimension);
        frame = mesh_.frame(own, place);
        const double before = std::exchange(distance, (point - frame.point).norm());
        if (distance <= rounding) return {cell, place, 0};
        if (distance > 0.9 * before && step > 1) break;
    }
    return {cell, place, distance};
}

void Locator::search(int node, const Point& point, Location& best) const {
    const Node& own = nodes_[node];
    // Far from the mesh many cells are almost as near, and any of them will do.
    if (best.distance == 0 || gap(own.box, point) >= 0.9 * best.distance) return;
    if (own.cell >= 0) {
        if (const Location found = in_cell(own.cell, point); found.distance < best.distance) best = found;
        return;
    }
    const bool in_order = gap(nodes_[node + 1].box, point) <= gap(nodes_[own.second].box, point);
    search(in_order ? node + 1 : own.second, point, best);
    search(in_order ? own.second : node + 1, point, best);
}

Location Locator::nearest(const Point& point) const {
    Location best;
    if (!nodes_.empty()) search(0, point, best);
    return best;
}

}  // namespace bbilo::geometry
