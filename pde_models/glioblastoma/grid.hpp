#pragma once

#include "volume.hpp"

namespace glioblastoma {

/// A value for each box of a Grid.
using Image = std::vector<float>;

/// Equal boxes in a plane or in space, numbered toward the patient's right first, then the front, then the top. Places
/// are in the scanner's millimetres along those axes. In a plane the third axis has one box, at 0.
struct Grid {
    [[nodiscard]] std::size_t count() const { return size[0] * size[1] * size[2]; }
    [[nodiscard]] std::size_t index(const Voxel& box) const { return box[0] + size[0] * (box[1] + size[1] * box[2]); }
    [[nodiscard]] Voxel box(std::size_t index) const;
    [[nodiscard]] Point centre(const Voxel& box) const;
    [[nodiscard]] Point centre(std::size_t index) const { return centre(box(index)); }

    /// A box's area or volume.
    [[nodiscard]] double measure() const;

    /// Of the disc or the ball that has an area or a volume.
    [[nodiscard]] double radius(double measure) const;

    /// Boxes of this side that cover the same space. They start from the upper end along each `reversed` axis.
    [[nodiscard]] Grid with_side(double side, const std::array<bool, 3>& reversed = {}) const;

    bool operator==(const Grid&) const = default;

    std::size_t dimensions = 2;
    Voxel size{1, 1, 1};
    Point spacing{1, 1, 1};
    Point lower{0, 0, -0.5};
};

/// By a Gaussian of this sd in millimetres, which is cut at four sds and reflected at the edges.
Image smoothed(const Grid& grid, Image values, double sd);

/// The mean over each box of `to`, or over the part of it that `from` covers.
Image averaged(const Grid& from, Image values, const Grid& to);

/// The squared distance between each box's centre and that of the nearest whose value is above 0. It is exact up to
/// `reach` squared, and otherwise more than that.
Image squared_distances(const Grid& grid, Image region, double reach);

inline Point difference(const Point& a, const Point& b) {
    return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}

inline double squared_distance(const Point& a, const Point& b) {
    return dot(difference(a, b), difference(a, b));
}

}  // namespace glioblastoma
