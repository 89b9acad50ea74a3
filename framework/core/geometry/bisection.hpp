#pragma once

#include "geometry/mesh.hpp"

#include <functional>

namespace bbilo::geometry {

/// Splits a mesh's edges, and with each the cells around it, so that cells still meet facet to facet. One half of a
/// cell keeps its number. The halves of a curved cell fill it exactly.
class EdgeSplitter {
public:
    explicit EdgeSplitter(Mesh& mesh);

    /// At a share of the way from a to b. Returns the new vertex.
    int split(int a, int b, double share);

    /// Rivara's bisection: halves a cell's longest edge, once that is also the longest of all the cells around it.
    /// Angles then stay bounded however often it is repeated.
    void bisect(int cell);

    /// For each cell, the bisections that it is still owed. A split pays one, and both halves inherit the rest.
    std::vector<int> owed;

    [[nodiscard]] const std::vector<int>& cells_at(int vertex) const { return around_[vertex]; }
    [[nodiscard]] std::vector<int> cells_at(int a, int b) const;

private:
    using Edge = std::tuple<double, int, int>;
    [[nodiscard]] Edge longest(int cell) const;

    Mesh& mesh_;
    std::vector<std::vector<int>> around_;
};

/// Bisects each cell, and then its parts, as many times as its entry says.
void refine(Mesh& mesh, std::vector<int> times);

/// Bisects, in up to so many passes, each cell for which `too_coarse` holds. It stops at `most_cells`.
void refine_while(Mesh& mesh, const std::function<bool(const Cell&)>& too_coarse, int passes, std::size_t most_cells);

/// Each edge once, by its rising vertices.
std::vector<std::array<int, 2>> edges_of(const Mesh& mesh);

}  // namespace bbilo::geometry
