#pragma once

#include <bbilo/model.hpp>

#include <filesystem>
#include <variant>

// Shapes in two or three coordinates of space. Their numbers follow the model's coordinates, with time left out.
namespace bbilo {

namespace geometry {
struct MeshFile;
}

namespace shapes {

struct Ball {
    std::array<double, 3> centre{};
    double radius = 0;
};

/// An end may be infinite.
struct Block {
    std::array<Range, 3> sides{};
};

/// In the first two coordinates, and unbounded along a third. Its edges must not cross.
struct Polygon {
    std::vector<std::array<double, 2>> points;
};

/// Where comparisons of the model's coordinates of space hold.
struct LevelSet {
    Expr inside;
};

/// The cells of a Gmsh file, whose physical groups are names too.
struct Mesh {
    /// Reads format 2.2 or 4.1, as text or binary. Throws InputError for a file that is not a sound mesh.
    explicit Mesh(const std::filesystem::path& file);

    std::shared_ptr<const geometry::MeshFile> cells;
    std::vector<Range> bounds;  ///< Two or three
};

}  // namespace shapes

struct Shape {
    std::string name;
    std::variant<shapes::Ball, shapes::Block, shapes::Polygon, shapes::LevelSet, shapes::Mesh> form;
    Place place;
};

/// Shapes put together. The name "domain" is the model's box.
struct Solid {
    enum class Operation { named, join, cut, intersect };

    std::string name = "domain";
    Operation operation = Operation::named;
    std::vector<Solid> parts;  ///< Two, unless it is named
};

/// For Model::geometry: the part of the box that is in the solid. Shapes that the solid does not use mark regions.
std::shared_ptr<const Geometry> make_geometry(const std::vector<Coordinate>& coordinates, std::vector<Shape> shapes,
                                              Solid solid = {}, const Place& place = {});

}  // namespace bbilo
