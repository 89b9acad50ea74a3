#pragma once

#include <bbilo/geometry.hpp>

#include "expression/listing.hpp"
#include "geometry/mesh.hpp"

namespace bbilo::geometry {

using Bounds = std::array<Point, 2>;

/// Where a smooth function of a Point is zero. Threads may share it.
class Surface {
public:
    /// The coordinates in `level` are numbered as a Point's.
    explicit Surface(const Expr& level);

    [[nodiscard]] double value(const Point& point) const;
    [[nodiscard]] Point gradient(const Point& point) const;

    /// Signed, and right to first order.
    [[nodiscard]] double distance(const Point& point) const;

    [[nodiscard]] bool may_cross(const Bounds& box) const;
    [[nodiscard]] bool flat() const { return flat_; }

    /// Above zero on the positive side, for a cell that it does not cross. A chord's middle would be on the wrong one.
    [[nodiscard]] double side(const Mesh& mesh, const Cell& cell) const;

private:
    Listing level_;
    Listing gradient_;
    bool flat_ = false;
};

/// A shape that is not a mesh, ready to be asked about points. Threads may share it.
class Body {
public:
    /// `axes` are the model's coordinates of space.
    Body(Shape shape, std::span<const std::size_t> axes);

    [[nodiscard]] const Shape& shape() const { return shape_; }

    /// Its boundary lies on these, and is smooth between them.
    [[nodiscard]] const std::vector<Surface>& surfaces() const { return surfaces_; }

    /// Infinite for a level set. In a plane, the third coordinate is zero.
    [[nodiscard]] const Bounds& bounds() const { return bounds_; }

    [[nodiscard]] bool contains(const Point& point) const;

    /// For a cell that its boundary does not cross.
    [[nodiscard]] bool contains(const Mesh& mesh, const Cell& cell) const;

    template <typename Form>
    [[nodiscard]] const Form* as() const {
        return std::get_if<Form>(&shape_.form);
    }

private:
    void find_surfaces(const Expr& inside);
    [[nodiscard]] bool holds(const Point& point, const std::function<double(const Surface&)>& side) const;

    Shape shape_;
    std::vector<Surface> surfaces_;
    Bounds bounds_{Point::Constant(-INFINITY), Point::Constant(INFINITY)};
    std::optional<Listing> logic_;
    std::map<std::size_t, std::size_t> switches_;  ///< The surface at which each such step of the logic switches
};

/// Whether a solid holds something, given that for each of its shapes.
bool holds(const Solid& solid, const std::function<bool(const std::string&)>& in_shape);

}  // namespace bbilo::geometry
