#pragma once

#include "geometry/body.hpp"

// Makes a mesh follow surfaces. A vertex within `tolerance` of a surface is on it.
namespace bbilo::geometry {

/// Refines near a surface until it is almost flat in each cell, moves the vertices that are nearly on it there, and
/// splits the edges that still cross it. Vertices stay on the `followed` surfaces.
/// Cells are `fineness` times smaller than usual where it curves.
void cut_along(Mesh& mesh, const Surface& surface, std::span<const Surface* const> followed, double tolerance,
               double fineness);

/// Bends the facets whose vertices lie on one of the surfaces onto it, and the cells behind them smoothly with those.
/// A cell that would fold is bent less. Returns about the volume that is then on the wrong side.
double curve(Mesh& mesh, std::span<const Surface* const> surfaces, double tolerance);

}  // namespace bbilo::geometry
