#pragma once

#include "geometry/geometry.hpp"

// Which of a model's conditions hold where on its geometry's boundary.
namespace bbilo::geometry {

/// The words that stand for all of the boundary, and for what no other condition names.
inline constexpr std::string_view whole_boundary = "boundary";
inline constexpr std::string_view elsewhere = "elsewhere";

/// How many coordinates of space a condition fixes.
int fixed_axes(const Geometry& geometry, const Constraint& condition);

/// True for a condition on a part of the boundary, and not at a time or a point.
bool on_boundary(const Geometry& geometry, const Constraint& condition);

/// For each side of the partition, the conditions that hold there, by their places in the list.
std::vector<std::vector<std::size_t>> conditions_by_side(const Geometry& geometry,
                                                         std::span<const Constraint> conditions);

/// The volume of each region, and the area of each side with a point on it.
struct Measures {
    explicit Measures(const Partition& partition);

    std::vector<double> volumes;
    std::vector<double> areas;
    std::vector<Point> samples;
};

/// As in "'hole'" or "x = 1". A side that has a name gets its plane only `with_plane`.
std::string side_name(const Model& model, const Side& side, const Point& sample, bool with_plane);

/// As in "the boundary at 'hole' (near x = 0.3, y = 0.2)".
std::string describe_side(const Model& model, const Side& side, const Point& sample);

/// "x = 0.3, y = 0.2".
std::string describe_point(const Model& model, const Geometry& geometry, const Point& point);

}  // namespace bbilo::geometry
