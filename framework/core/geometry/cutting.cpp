#include "geometry/bisection.hpp"
#include "geometry/fitting.hpp"

#include <algorithm>

namespace bbilo::geometry {
namespace {

/// Within a cell the normal may turn so far from that at its middle, in radians: in two dimensions, and in three.
constexpr std::array most_turn{0.15, 0.3};

/// Refinement ends at cells this share of the mesh wide, as it must at a cusp, and at this many cells.
constexpr std::array finest{1.0 / 1000, 1.0 / 60};
constexpr std::size_t most_cells = 20'000;

/// A vertex moves onto the surface if that is within this share of an edge, and no cell shrinks below this share.
constexpr double snapping = 0.35;
constexpr double least_volume = 0.25;

bool hides_detail(const Mesh& mesh, const Cell& cell, const Surface& surface, double fineness) {
    if (!surface.may_cross(mesh.bounds(cell))) return false;
    const Point middle = mesh.frame(cell, centroid(mesh.dimension)).point;
    const Point slope = surface.gradient(middle);
    double steepest = slope.norm();
    bool even = true;
    for (const int vertex : mesh.corners_of(cell)) {
        // Off the vertex, which may be on a kink.
        const Point own = surface.gradient(0.9 * mesh.vertices[vertex] + 0.1 * middle);
        steepest = std::max(steepest, own.norm());
        even =
            even && own.dot(slope) > std::cos(most_turn.at(mesh.dimension - 2) / fineness) * own.norm() * slope.norm();
    }
    if (even && steepest < 3 * slope.norm()) return false;
    // Bounds by intervals are wide, so a cell is spared if it is far off even at its steepest slope. A slope of next to
    // nothing says nothing of a narrow bump.
    const double level = std::abs(surface.value(middle));
    const double reach = 0.7 * steepest * mesh.diameter(cell);
    return !(level > reach && level < 100 * reach);
}

class Cutter {
public:
    Cutter(Mesh& mesh, const Surface& surface, std::span<const Surface* const> followed, double tolerance)
        : mesh_(mesh), surface_(surface), followed_(followed), tolerance_(tolerance), splitter_(mesh) {
        for (const Point& point : mesh.vertices) {
            const double distance = surface.distance(point);
            signs_.push_back(std::abs(distance) <= tolerance ? 0 : distance > 0 ? 1 : -1);
        }
        for (const Cell& cell : mesh.cells) sizes_.push_back(mesh.straight_frame(cell, {}).determinant());
    }

    void cut() {
        std::vector<std::tuple<double, int, int>> near;
        for (const auto& [a, b] : edges_of(mesh_)) {
            if (signs_[a] * signs_[b] >= 0) continue;
            const double share = root(a, b);
            near.emplace_back(std::min(share, 1 - share), share < 0.5 ? a : b, share < 0.5 ? b : a);
        }
        std::ranges::sort(near);
        for (const auto& [share, a, b] : near) {
            if (share < snapping && signs_[a] * signs_[b] < 0 && may_slide(a, b)) snap(a, b, share);
        }
        for (const auto& [share, a, b] : near) {
            if (signs_[a] * signs_[b] < 0) splitter_.split(a, b, share);
        }
    }

private:
    /// The share of the way along an edge, which may be curved.
    [[nodiscard]] double root(int a, int b) const {
        const Cell& cell = mesh_.cells[splitter_.cells_at(a, b).front()];
        Range range{0, 1};
        for (int halving = 0; halving < 45; ++halving) {
            const double share = (range.least + range.most) / 2;
            Barycentric place{};
            for (int v = 0; v < 4; ++v)
                place[v] = cell.vertices[v] == a ? 1 - share : cell.vertices[v] == b ? share : 0;
            ((surface_.value(mesh_.frame(cell, place).point) > 0) == (signs_[a] > 0) ? range.least : range.most) =
                share;
        }
        return range.least;
    }

    /// True if moving a vertex along an edge leaves every boundary and interface as it is.
    [[nodiscard]] bool may_slide(int vertex, int towards) const {
        const Point along = (mesh_.vertices[towards] - mesh_.vertices[vertex]).normalized();
        const auto leaves = [&](const Surface* other) {
            const auto on = [&](int v) { return std::abs(other->distance(mesh_.vertices[v])) <= tolerance_; };
            return on(vertex) && !(other->flat() && on(towards));
        };
        const std::vector<int>& around = splitter_.cells_at(vertex);
        const auto is_held = [&](int index) {
            const Cell& cell = mesh_.cells[index];
            const Frame frame = mesh_.straight_frame(cell, {});
            for (int f = 0; f < mesh_.corners(); ++f) {
                const bool bounds = cell.sides[f] >= 0 && cell.vertices[f] != vertex;
                if (bounds && std::abs(frame.normal(mesh_.dimension, f).normalized().dot(along)) > 1e-9) return true;
            }
            return cell.nodes.size() > 0 || cell.region != mesh_.cells[around.front()].region;
        };
        return std::ranges::none_of(followed_, leaves) && std::ranges::none_of(around, is_held) &&
               !ends_side(vertex, towards);
    }

    /// True where the parts of the boundary that meet at a vertex do not all go on along the edge.
    [[nodiscard]] bool ends_side(int vertex, int towards) const {
        std::map<int, bool> goes_on;
        for (const int index : splitter_.cells_at(vertex)) {
            const Cell& cell = mesh_.cells[index];
            for (int f = 0; f < mesh_.corners(); ++f) {
                if (cell.sides[f] < 0 || cell.vertices[f] == vertex) continue;
                goes_on[cell.sides[f]] |= cell.vertices[f] != towards && std::ranges::count(cell.vertices, towards) > 0;
            }
        }
        return std::ranges::any_of(goes_on, [](const auto& side) { return !side.second; });
    }

    void snap(int vertex, int towards, double share) {
        const Point before = mesh_.vertices[vertex];
        mesh_.vertices[vertex] += share * (mesh_.vertices[towards] - before);
        const auto collapses = [&](int index) {
            const Cell& cell = mesh_.cells[index];
            const auto is_off = [&](int v) { return v != vertex && signs_[v] != 0; };
            return mesh_.straight_frame(cell, {}).determinant() / sizes_[index] < least_volume ||
                   std::ranges::none_of(mesh_.corners_of(cell), is_off);
        };
        if (std::ranges::any_of(splitter_.cells_at(vertex), collapses)) {
            mesh_.vertices[vertex] = before;
        } else {
            signs_[vertex] = 0;
        }
    }

    Mesh& mesh_;
    const Surface& surface_;
    std::span<const Surface* const> followed_;
    double tolerance_;
    EdgeSplitter splitter_;
    std::vector<int> signs_;
    std::vector<double> sizes_;
};

}  // namespace

void cut_along(Mesh& mesh, const Surface& surface, std::span<const Surface* const> followed, double tolerance,
               double fineness) {
    const auto [lower, upper] = mesh.bounds();
    const double least = finest.at(mesh.dimension - 2) * (upper - lower).norm();
    const auto too_coarse = [&](const Cell& cell) {
        return mesh.diameter(cell) > least && hides_detail(mesh, cell, surface, fineness);
    };
    if (!surface.flat()) refine_while(mesh, too_coarse, 40, most_cells);
    Cutter(mesh, surface, followed, tolerance).cut();
}

}  // namespace bbilo::geometry
