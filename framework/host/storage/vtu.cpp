#include "storage/vtu.hpp"

#include "geometry/sampling.hpp"
#include "text/characters.hpp"

#include <fmt/format.h>

#include <numeric>

namespace bbilo {
namespace {

// VTK's numbers for cells.
constexpr int line = 3;
constexpr int quadratic_triangle = 22;
constexpr int quadratic_tetrahedron = 24;

/// A quadratic cell's points in VTK's order, each midway between two corners.
constexpr auto triangle_points = std::to_array<std::array<int, 2>>({{0, 0}, {1, 1}, {2, 2}, {0, 1}, {1, 2}, {2, 0}});
constexpr auto tetrahedron_points =
    std::to_array<std::array<int, 2>>({{0, 0}, {1, 1}, {2, 2}, {3, 3}, {0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}});

constexpr int line_segments = 200;
constexpr std::size_t least_cells = 2500;

std::string attribute(std::string_view text) {
    std::string escaped;
    for (const char c : printable(text))
        escaped += std::string_view("&<>\"'").find(c) == std::string_view::npos ? std::string(1, c)
                                                                                : fmt::format("&#{};", int{c});
    return escaped;
}

template <typename Numbers>
std::string array(std::string_view type, std::string_view name, const Numbers& numbers, int components = 1) {
    const std::string shape = components == 1 ? "" : fmt::format(" NumberOfComponents=\"{}\"", components);
    return fmt::format("<DataArray type=\"{}\" Name=\"{}\"{} format=\"ascii\">\n{}\n</DataArray>\n", type,
                       attribute(name), shape, fmt::join(numbers, " "));
}

VtuGrid empty_grid(const Model& model) {
    VtuGrid grid{{0, std::vector<std::vector<double>>(model.coordinates().size())}};
    for (const Coordinate& axis : model.coordinates()) {
        if (axis.index != model.time() && grid.axes.size() < 3) grid.axes.push_back(axis.index);
    }
    return grid;
}

int add_point(VtuGrid& grid, const Model& model, const geometry::Point& point) {
    for (const Coordinate& axis : model.coordinates()) grid.points.coordinates[axis.index].push_back(axis.lower);
    for (std::size_t a = 0; a < grid.axes.size(); ++a)
        grid.points.coordinates[grid.axes[a]].back() = point[static_cast<Index>(a)];
    return static_cast<int>(grid.points.count++);
}

geometry::Mesh drawn_mesh(const Model& model, std::span<const std::size_t> axes) {
    std::vector<Coordinate> box;
    for (const std::size_t axis : axes)
        box.push_back(
            {model.coordinates()[axis].name, axis, model.coordinates()[axis].lower, model.coordinates()[axis].upper});
    return geometry::divided((model.geometry() ? model.geometry() : make_geometry(box, {}))->partition().mesh,
                             least_cells);
}

}  // namespace

VtuGrid vtu_cloud(const Model& model, Points points) {
    VtuGrid grid = empty_grid(model);
    grid.points = std::move(points);
    grid.connectivity.resize(grid.points.count);
    std::iota(grid.connectivity.begin(), grid.connectivity.end(), 0);
    return grid;
}

VtuGrid vtu_grid(const Model& model) {
    VtuGrid grid = empty_grid(model);
    if (grid.axes.size() == 1) {
        const Coordinate& axis = model.coordinates()[grid.axes[0]];
        for (int k = 0; k <= line_segments; ++k) {
            add_point(grid, model, {std::lerp(axis.lower, axis.upper, 1.0 * k / line_segments), 0, 0});
            if (k > 0) grid.connectivity.insert(grid.connectivity.end(), {k - 1, k});
        }
        grid.cell_type = line;
        grid.points_a_cell = 2;
        return grid;
    }
    const geometry::Mesh mesh = drawn_mesh(model, grid.axes);
    const std::span<const std::array<int, 2>> layout =
        mesh.dimension == 2 ? std::span<const std::array<int, 2>>(triangle_points) : tetrahedron_points;
    grid.cell_type = mesh.dimension == 2 ? quadratic_triangle : quadratic_tetrahedron;
    grid.points_a_cell = layout.size();
    std::map<std::pair<int, int>, int> numbers;
    for (const geometry::Cell& cell : mesh.cells) {
        // VTK wants every cell to have a positive volume.
        std::array corners{0, 1, 2, 3};
        if (mesh.straight_frame(cell, {}).determinant() < 0) std::swap(corners[0], corners[1]);
        for (const auto& [i, j] : layout) {
            geometry::Barycentric place{};
            for (const int end : {i, j}) place.at(corners.at(end)) += 0.5;
            const auto [entry, added] =
                numbers.try_emplace(std::minmax(cell.vertices[corners[i]], cell.vertices[corners[j]]));
            if (added) entry->second = add_point(grid, model, mesh.frame(cell, place).point);
            grid.connectivity.push_back(entry->second);
        }
    }
    return grid;
}

std::string vtu_file(const VtuGrid& grid, const Columns& values, std::optional<double> time) {
    std::vector<double> places(3 * grid.points.count);
    for (std::size_t a = 0; a < grid.axes.size(); ++a) {
        for (std::size_t i = 0; i < grid.points.count; ++i)
            places[3 * i + a] = grid.points.coordinates[grid.axes[a]][i];
    }
    std::vector<std::size_t> ends(grid.connectivity.size() / grid.points_a_cell);
    for (std::size_t cell = 0; cell < ends.size(); ++cell) ends[cell] = (cell + 1) * grid.points_a_cell;

    std::string file =
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"0.1\">\n<UnstructuredGrid>\n";
    if (time) {
        file += fmt::format(
            "<FieldData>\n<DataArray type=\"Float64\" Name=\"TimeValue\" NumberOfTuples=\"1\" "
            "format=\"ascii\">\n{}\n</DataArray>\n</FieldData>\n",
            *time);
    }
    file += fmt::format("<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n", grid.points.count, ends.size());
    file += "<Points>\n" + array("Float64", "Points", places, 3) + "</Points>\n<Cells>\n";
    file += array("Int32", "connectivity", grid.connectivity) + array("Int32", "offsets", ends);
    file += array("UInt8", "types", std::vector(ends.size(), grid.cell_type)) + "</Cells>\n";
    file += fmt::format("<PointData Scalars=\"{}\">\n", attribute(values.at(0).first));
    for (const auto& [name, numbers] : values)
        file += array("Float32", name, std::vector<float>(numbers.begin(), numbers.end()));
    return file + "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n";
}

std::string pvd_file(const std::vector<std::pair<double, std::filesystem::path>>& series) {
    std::string file = "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n";
    for (const auto& [time, path] : series)
        file += fmt::format("<DataSet timestep=\"{}\" file=\"{}\"/>\n", time, attribute(path.filename().string()));
    return file + "</Collection>\n</VTKFile>\n";
}

}  // namespace bbilo
