#pragma once

#include "geometry/mesh.hpp"

#include <optional>

namespace bbilo::domains {

using Point2 = Eigen::Vector2d;

/// A rectangle of the plane, which may be flat.
struct Rectangle {
    Point2 lower;
    Point2 upper;
};

/// A stretch of a boundary or an interface along which neither coordinate turns back.
class Arc {
public:
    /// Those of all a mesh's boundaries and interfaces.
    static std::vector<Arc> all_of(const geometry::Mesh& mesh);

    [[nodiscard]] Point2 at(double share) const;
    [[nodiscard]] Point2 tangent(double share) const;

    /// Of unit length, out of the region `inner`.
    [[nodiscard]] Point2 normal(double share) const;

    [[nodiscard]] const Rectangle& bounds() const { return bounds_; }

    /// Where a coordinate has a value, or comes nearest to it.
    [[nodiscard]] double share_at(int axis, double position) const;

    /// Its part within a rectangle. One that is flat along an axis counts within `tolerance` of the rectangle.
    [[nodiscard]] std::optional<Arc> clipped(const Rectangle& box, double tolerance) const;

    /// The same from the other side.
    [[nodiscard]] Arc turned() const;

    int inner = 0;
    int outer = -1;  ///< A region, or -1 outside the solid
    int side = -1;   ///< On the boundary

private:
    [[nodiscard]] Arc part(double from, double to) const;

    Eigen::Matrix<double, 2, geometry::curve_degree + 1> powers_;
    Range range_{0, 1};
    double sense_ = 1;
    Rectangle bounds_;
};

}  // namespace bbilo::domains
