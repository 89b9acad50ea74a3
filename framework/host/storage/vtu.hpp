#pragma once

#include <bbilo/problem.hpp>

#include <filesystem>

// VTK's XML files of unstructured grids, which ParaView opens.
namespace bbilo {

/// Cells of one type, and the points of the model's coordinates that they join.
struct VtuGrid {
    Points points;
    std::vector<std::size_t> axes;  ///< The coordinates that are drawn as x, y and z
    int cell_type = 1;
    std::size_t points_a_cell = 1;
    std::vector<int> connectivity;
};

/// Quadratic cells over the model's shape or box, or segments where it has one coordinate of space. It must have some.
VtuGrid vtu_grid(const Model& model);

/// Each point a cell of its own.
VtuGrid vtu_cloud(const Model& model, Points points);

/// With named values at its points.
std::string vtu_file(const VtuGrid& grid, const Columns& values, std::optional<double> time);

/// The list of a series' files, by their times.
std::string pvd_file(const std::vector<std::pair<double, std::filesystem::path>>& series);

}  // namespace bbilo
