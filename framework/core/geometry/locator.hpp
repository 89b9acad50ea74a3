#pragma once

#include "geometry/mesh.hpp"

namespace bbilo::geometry {

/// The place in a mesh that is nearest to a point.
struct Location {
    int cell = 0;
    Barycentric place{};
    double distance = INFINITY;  ///< Zero within the mesh. Far from it, only roughly the least
};

/// Finds points in a mesh, which must outlive it. Threads may share it.
class Locator {
public:
    explicit Locator(const Mesh& mesh);

    [[nodiscard]] Location nearest(const Point& point) const;

private:
    /// A tree of bounding boxes. A leaf has one cell, and the first half of any other node comes right after it.
    struct Node {
        std::array<Point, 2> box;
        int cell = -1;
        int second = 0;
    };

    void build(std::span<Node> leaves);
    void search(int node, const Point& point, Location& best) const;
    [[nodiscard]] Location in_cell(int cell, const Point& point) const;

    const Mesh& mesh_;
    std::vector<Node> nodes_;
};

}  // namespace bbilo::geometry
