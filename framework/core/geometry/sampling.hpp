#pragma once

#include "geometry/geometry.hpp"

// Points, lines and outlines on a geometry, by its mesh.
namespace bbilo::geometry {

/// In the solid, or on its surface to rounding.
bool within(const Geometry& geometry, const Point& point);

/// The mesh, with its widest cells bisected until there are so many.
Mesh divided(Mesh mesh, std::size_t least_cells);

/// Points of the model's coordinates, whose time is zero. Column 0 has their weights.
Points volume_rule(const Geometry& geometry, std::size_t coordinates, std::size_t least_cells);

/// The same just inside some sides, with the outward normal along each coordinate in the columns that follow.
Points surface_rule(const Geometry& geometry, std::size_t coordinates, const std::vector<bool>& sides,
                    std::size_t least_cells);

/// The facets on the boundary or between two regions.
std::vector<Facet> skin(const Mesh& mesh);

/// Those facets in two dimensions, or in three their cut with the plane at which an axis has a position.
std::vector<std::array<Point, 2>> outline(const Mesh& mesh, int axis, double position);

/// Where a line along an axis enters or leaves a region, rising.
std::vector<double> crossings(const Geometry& geometry, Point point, int axis, Range range);

/// Where a region or a side begins or ends along an axis, rising. An integral over the other axes is smooth between.
std::vector<double> extremes(const Geometry& geometry, int axis);

/// What an integral multiplies its integrand by: 1 within the solid. Given such a primitive, its geometry.
Expr solid_indicator(std::shared_ptr<const Geometry> geometry);
const Geometry* solid_of(const Primitive* primitive);

}  // namespace bbilo::geometry
