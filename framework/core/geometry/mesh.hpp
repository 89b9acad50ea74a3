#pragma once

#include <bbilo/sampler.hpp>

#include "geometry/simplex.hpp"

#include <map>

namespace bbilo::geometry {

/// A curved cell is a polynomial map of this degree, which follows 30 degrees of a circle to a millionth.
inline constexpr int curve_degree = 4;

/// A triangle or a tetrahedron. Its facet i is the one opposite its vertex i.
struct Cell {
    std::array<int, 4> vertices{-1, -1, -1, -1};
    int region = 0;
    std::array<int, 4> sides{-1, -1, -1, -1};  ///< For each facet on the boundary, the part that it belongs to
    Eigen::Matrix3Xd nodes;                    ///< The map's, if the cell is curved
};

/// A cell's map from the reference simplex, at one place.
struct Frame {
    Point point;
    Eigen::Matrix3d jacobian;

    /// The rows are the gradients of the reference coordinates.
    [[nodiscard]] Eigen::Matrix3d inverse() const;
    [[nodiscard]] double determinant() const;

    /// The outward normal of a facet, as long as the facet's area is against the reference facet's.
    [[nodiscard]] Point normal(int dimension, int facet) const;
};

struct Facet {
    int cell = -1;
    int opposite = 0;
};

/// The vertices of an edge or a facet, rising, after any unused entries of -1.
using FacetKey = std::array<int, 3>;

/// Simplices that meet facet to facet.
struct Mesh {
    [[nodiscard]] int corners() const { return dimension + 1; }
    [[nodiscard]] std::span<const int> corners_of(const Cell& cell) const {
        return std::span(cell.vertices).first(corners());
    }

    [[nodiscard]] Frame frame(const Cell& cell, const Barycentric& place) const;

    /// Given the values there of the Lagrange polynomials of `curve_degree`.
    [[nodiscard]] Frame frame(const Cell& cell, const Barycentric& place, const Eigen::MatrixX4d& curve) const;

    /// As if the cell were not curved.
    [[nodiscard]] Frame straight_frame(const Cell& cell, const Barycentric& place) const;

    [[nodiscard]] double diameter(const Cell& cell) const;
    [[nodiscard]] std::array<Point, 2> bounds(const Cell& cell) const;
    [[nodiscard]] std::array<Point, 2> bounds() const;
    [[nodiscard]] FacetKey key(const Facet& facet) const;
    [[nodiscard]] Barycentric middle_of(const Facet& facet) const;

    /// The cells on either side of each facet.
    [[nodiscard]] std::map<FacetKey, std::vector<Facet>> facets() const;

    [[nodiscard]] double volume(const Cell& cell) const;
    [[nodiscard]] double area(const Facet& facet) const;

    /// The least ratio of a curved cell's Jacobian to the straight one's. Below zero, the cell is folded.
    [[nodiscard]] double distortion(const Cell& cell) const;

    void drop_unused_vertices();

    [[nodiscard]] State save() const;
    static Mesh load(const State& state);

    int dimension = 2;
    std::vector<Point> vertices;
    std::vector<Cell> cells;
};

}  // namespace bbilo::geometry
