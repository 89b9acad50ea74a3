#pragma once

#include <bbilo/problem.hpp>

#include "geometry/body.hpp"
#include "geometry/locator.hpp"
#include "geometry/mesh_file.hpp"

#include <mutex>

namespace bbilo {

namespace geometry {

/// A part of the boundary that no name divides.
struct Side {
    Names names;   ///< Of the shapes and groups on whose surface it lies
    Region plane;  ///< The coordinate that is constant on it, if any

    auto operator<=>(const Side&) const = default;  // NOLINT(modernize-use-nullptr): it compares with a literal 0
};

/// A coarse mesh of curved cells that follows every shape, with what its cells' numbers mean. Those do not depend on
/// the cells, so a stored mesh keeps its meaning.
struct Partition {
    Mesh mesh;
    std::vector<Names> regions;  ///< The shapes and groups that hold each
    std::vector<Side> sides;
};

}  // namespace geometry

/// A solid in two or three coordinates of space, with its named regions and boundaries. Threads may share it.
class Geometry {
public:
    Geometry(const std::vector<Coordinate>& coordinates, std::vector<Shape> shapes, Solid solid, Place place);

    /// The same solid with further regions.
    [[nodiscard]] std::shared_ptr<const Geometry> with(const std::vector<Shape>& more) const;

    [[nodiscard]] int dimension() const { return static_cast<int>(axes_.size()); }
    [[nodiscard]] const Place& place() const { return place_; }

    /// The model's coordinates of space, and a point in them.
    [[nodiscard]] const std::vector<std::size_t>& axes() const { return axes_; }
    [[nodiscard]] geometry::Point point(const Points& points, std::size_t i) const;

    /// The length of the box's diagonal.
    [[nodiscard]] double size() const;

    /// The box comes first.
    [[nodiscard]] const std::vector<geometry::Body>& bodies() const { return bodies_; }
    [[nodiscard]] const geometry::MeshFile* file() const { return file_ ? file_->cells.get() : nullptr; }

    /// By the shapes themselves, and not their mesh: whether the solid holds a point, and which names do.
    [[nodiscard]] bool contains(const geometry::Point& point) const;
    [[nodiscard]] geometry::Names names_at(const geometry::Point& point) const;

    /// What `inside` gives for each name, and what a condition may name.
    [[nodiscard]] const std::map<std::string, Expr>& indicators() const { return indicators_; }
    [[nodiscard]] std::vector<std::string> surface_names() const;

    /// The name that a primitive is the indicator of, in any geometry.
    [[nodiscard]] static const std::string* name_of(const Primitive* primitive);

    /// Made when first needed. Throws InputError if the solid is empty, or cannot be meshed.
    [[nodiscard]] const geometry::Partition& partition() const;
    [[nodiscard]] const geometry::Locator& locator() const;

private:
    struct File {
        std::string name;
        std::shared_ptr<const geometry::MeshFile> cells;
        geometry::Locator locator;

        [[nodiscard]] geometry::Names names_at(const geometry::Point& point) const;
    };

    friend class Partitioner;
    void add_indicator(const std::string& name, std::function<bool(const geometry::Point&)> holds);

    std::vector<Coordinate> coordinates_;
    std::vector<Shape> shapes_;
    Solid solid_;
    Place place_;
    std::vector<std::size_t> axes_;
    std::vector<geometry::Body> bodies_;
    std::shared_ptr<const File> file_;
    std::map<std::string, Expr> indicators_;

    mutable std::once_flag meshed_;
    mutable geometry::Partition partition_;
    mutable std::optional<geometry::Locator> locator_;
};

geometry::Partition partition_of(const Geometry& geometry);

}  // namespace bbilo
