#pragma once

#include "geometry/body.hpp"

// The first straight mesh. It covers the solid, and follows every shape but the level sets.
namespace bbilo::geometry {

/// Of the first body, which is the box. The others must be blocks or level sets. Thin layers stay one cell thick.
Mesh grid_mesh(int dimension, std::span<const Body> bodies);

/// By the program Gmsh, `fineness` times more finely than usual on curves. Throws InputError, at `place`, if that is
/// missing or fails.
Mesh gmsh_mesh(int dimension, std::span<const Body> bodies, const Solid& solid, double fineness, const Place& place);

/// The width of a first cell in a box.
double first_width(int dimension, const Bounds& box);

}  // namespace bbilo::geometry
