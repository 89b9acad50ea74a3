#include "geometry/background.hpp"

#include <algorithm>
#include <set>

namespace bbilo::geometry {
namespace {

constexpr double most_cells_between_faces = 40;

std::vector<double> grid_lines(std::span<const Body> bodies, Index axis, double width) {
    const auto& [lower, upper] = bodies.front().bounds();
    const double rounding = 1e-9 * (upper[axis] - lower[axis]);
    std::set<double> faces{upper[axis]};
    for (const Body& body : bodies) {
        for (const Point& corner : body.bounds()) {
            if (corner[axis] < upper[axis] - rounding) faces.insert(corner[axis]);
        }
    }
    std::vector<double> lines{lower[axis]};
    for (const double to : faces) {
        const double from = lines.back();
        if (to <= from + rounding) continue;
        const int count = static_cast<int>(std::clamp(std::round((to - from) / width), 1.0, most_cells_between_faces));
        for (int k = 1; k <= count; ++k) lines.push_back(std::lerp(from, to, 1.0 * k / count));
    }
    return lines;
}

}  // namespace

double first_width(int dimension, const Bounds& box) {
    const Point sides = box[1] - box[0];
    return dimension == 2 ? std::sqrt(sides.x() * sides.y()) / 4 : std::cbrt(sides.prod()) / 3;
}

// Kuhn's simplices: one for each order in which to cross a box along its edges. Every other box is mirrored, so that no
// diagonal is favoured.
Mesh grid_mesh(int dimension, std::span<const Body> bodies) {
    std::array<std::vector<double>, 3> lines{{{0}, {0}, {0}}};
    for (int a = 0; a < dimension; ++a) lines[a] = grid_lines(bodies, a, first_width(dimension, bodies[0].bounds()));
    const Eigen::Array3i counts(lines[0].size(), lines[1].size(), lines[2].size());
    const Eigen::Array3i strides(1, counts[0], counts[0] * counts[1]);
    Mesh mesh{dimension};
    for (int n = 0; n < counts.prod(); ++n) {
        const Eigen::Array3i at(n % counts[0], n / strides[1] % counts[1], n / strides[2]);
        mesh.vertices.emplace_back(lines[0][at[0]], lines[1][at[1]], lines[2][at[2]]);
        if ((at + 1 == counts && counts > 1).any()) continue;
        std::array order{0, 1, 2};
        do {
            Cell& cell = mesh.cells.emplace_back();
            cell.vertices[0] = n + (at.unaryExpr([](int i) { return i % 2; }) * strides).sum();
            for (int k = 0; k < dimension; ++k)
                cell.vertices[k + 1] = cell.vertices[k] + (at[order[k]] % 2 == 0 ? 1 : -1) * strides[order[k]];
        } while (std::next_permutation(order.begin(), order.begin() + dimension));
    }
    return mesh;
}

}  // namespace bbilo::geometry
