#include "geometry/bisection.hpp"

#include <algorithm>

namespace bbilo::geometry {
namespace {

/// The part of a cell whose vertex `moved` has gone to a place within it, which is the new vertex.
Cell half_of(const Mesh& mesh, const Cell& whole, int moved, int kept, const Barycentric& place, int vertex) {
    Cell half = whole;
    half.vertices[moved] = vertex;
    half.sides[kept] = -1;
    const Lagrange& curve = Lagrange::of(mesh.dimension, curve_degree);
    for (Index i = 0; i < half.nodes.cols(); ++i) {
        Barycentric node = curve.node(i);
        const double share = std::exchange(node[moved], 0);
        for (std::size_t v = 0; v < node.size(); ++v) node[v] += share * place[v];
        half.nodes.col(i) = whole.nodes * curve.at(node).col(0);
    }
    return half;
}

}  // namespace

EdgeSplitter::EdgeSplitter(Mesh& mesh) : owed(mesh.cells.size()), mesh_(mesh), around_(mesh.vertices.size()) {
    for (int cell = 0; cell < std::ssize(mesh.cells); ++cell) {
        for (const int vertex : mesh.corners_of(mesh.cells[cell])) around_[vertex].push_back(cell);
    }
}

std::vector<int> EdgeSplitter::cells_at(int a, int b) const {
    std::vector<int> found;
    for (const int cell : around_[a]) {
        if (std::ranges::count(mesh_.cells[cell].vertices, b) > 0) found.push_back(cell);
    }
    return found;
}

int EdgeSplitter::split(int a, int b, double share) {
    const int vertex = static_cast<int>(mesh_.vertices.size());
    mesh_.vertices.emplace_back();
    around_.emplace_back();
    for (const int cell : cells_at(a, b)) {
        const Cell whole = mesh_.cells[cell];
        const auto corner = [&](int v) { return std::ranges::find(whole.vertices, v) - whole.vertices.begin(); };
        Barycentric place{};
        place.at(corner(a)) = 1 - share;
        place.at(corner(b)) = share;
        mesh_.vertices[vertex] = mesh_.frame(whole, place).point;
        const int other = static_cast<int>(mesh_.cells.size());
        mesh_.cells[cell] = half_of(mesh_, whole, corner(b), corner(a), place, vertex);
        mesh_.cells.push_back(half_of(mesh_, whole, corner(a), corner(b), place, vertex));
        owed.push_back(--owed[cell]);
        std::erase(around_[b], cell);
        around_[vertex].push_back(cell);
        for (const int v : mesh_.corners_of(mesh_.cells[other])) around_[v].push_back(other);
    }
    return vertex;
}

EdgeSplitter::Edge EdgeSplitter::longest(int cell) const {
    Edge found{};
    for (const int a : mesh_.corners_of(mesh_.cells[cell])) {
        for (const int b : mesh_.corners_of(mesh_.cells[cell])) {
            if (a < b) found = std::max(found, Edge{(mesh_.vertices[a] - mesh_.vertices[b]).squaredNorm(), a, b});
        }
    }
    return found;
}

void EdgeSplitter::bisect(int cell) {
    for (std::vector<Edge> path{longest(cell)}; !path.empty();) {
        const auto [length, a, b] = path.back();
        Edge longer = path.back();
        for (const int neighbour : cells_at(a, b)) longer = std::max(longer, longest(neighbour));
        if (longer > path.back()) {
            path.push_back(longer);
        } else {
            split(a, b, 0.5);
            path.pop_back();
        }
    }
}

void refine(Mesh& mesh, std::vector<int> times) {
    EdgeSplitter splitter(mesh);
    splitter.owed = std::move(times);
    while (std::ranges::max(splitter.owed) > 0) {
        for (int cell = 0; cell < std::ssize(mesh.cells); ++cell) {
            if (splitter.owed[cell] > 0) splitter.bisect(cell);
        }
    }
}

void refine_while(Mesh& mesh, const std::function<bool(const Cell&)>& too_coarse, int passes, std::size_t most_cells) {
    for (int pass = 0; pass < passes && mesh.cells.size() < most_cells; ++pass) {
        std::vector<int> times;
        times.reserve(mesh.cells.size());
        for (const Cell& cell : mesh.cells) times.push_back(too_coarse(cell) ? 1 : 0);
        if (std::ranges::count(times, 1) == 0) return;
        refine(mesh, std::move(times));
    }
}

std::vector<std::array<int, 2>> edges_of(const Mesh& mesh) {
    std::vector<std::array<int, 2>> edges;
    for (const Cell& cell : mesh.cells) {
        for (const int a : mesh.corners_of(cell)) {
            for (const int b : mesh.corners_of(cell)) {
                if (a < b) edges.push_back({a, b});
            }
        }
    }
    std::ranges::sort(edges);
    edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
    return edges;
}

}  // namespace bbilo::geometry
