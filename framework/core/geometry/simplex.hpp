#pragma once

#include "numerics/dense.hpp"

#include <array>
#include <utility>

// The reference triangle and tetrahedron.
namespace bbilo::geometry {

/// In a plane, the last coordinate is zero.
using Point = Eigen::Vector3d;

/// A place in a simplex, by the weight of each vertex. Those past its last vertex are zero.
using Barycentric = std::array<double, 4>;

Barycentric centroid(int dimension);

/// The polynomials of a total degree, each of which is one at its own node of an even lattice.
class Lagrange {
public:
    static constexpr int highest_degree = 7;
    static const Lagrange& of(int dimension, int degree);

    Lagrange(int dimension, int degree);

    [[nodiscard]] Index size() const { return std::ssize(lattice_); }
    [[nodiscard]] int degree() const { return degree_; }

    /// Each node's barycentric coordinates, times the degree.
    [[nodiscard]] const std::vector<std::array<int, 4>>& lattice() const { return lattice_; }
    [[nodiscard]] Barycentric node(Index i) const;

    /// A row for each polynomial: its value, and then its slope along each edge from the first vertex.
    [[nodiscard]] Eigen::MatrixX4d at(const Barycentric& place) const;

private:
    int dimension_;
    int degree_;
    std::vector<std::array<int, 4>> lattice_;
};

struct SimplexRule {
    std::vector<Barycentric> places;
    std::vector<double> weights;  ///< They sum to the reference simplex's volume
};

/// Stroud's conical product of `count` points along each axis, which is exact up to the degree 2 count - 1.
SimplexRule simplex_rule(int dimension, int count);

/// The same on the facet opposite one vertex, in the whole simplex's coordinates.
SimplexRule facet_rule(int dimension, int opposite, int count);

}  // namespace bbilo::geometry
