#pragma once

#include "geometry/mesh.hpp"

#include <set>

namespace bbilo::geometry {

using Names = std::set<std::string>;

/// A Gmsh file as simplices. A cell's region, and the side of each facet on the boundary, index `groups`.
struct MeshFile {
    Mesh mesh;
    std::vector<Names> groups;
    Names volumes;   ///< The physical groups that have cells
    Names surfaces;  ///< Those that have facets, on the boundary or not
    std::map<std::string, std::vector<Point>> points;
};

/// The most simplices in a file, in two dimensions and in three. Each is at least one finite element.
inline constexpr std::array<std::size_t, 2> most_file_cells{100'000, 30'000};

/// Throws InputError, which names `file`, unless the bytes are a sound mesh.
MeshFile read_mesh(std::string_view bytes, const std::string& file);

}  // namespace bbilo::geometry
