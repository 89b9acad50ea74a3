// The route: a first mesh from the file, a grid or Gmsh; cuts along what that does not follow; and then names.
#include "geometry/background.hpp"
#include "geometry/fitting.hpp"
#include "geometry/geometry.hpp"
#include "text/characters.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace bbilo {

using namespace geometry;

namespace {

/// Points this share of the box apart are one.
constexpr double rounding = 2e-6;

/// A mesh is made again, more finely, while it misses this share of the volume, up to the next two limits.
constexpr double negligible_miss = 2e-5;
constexpr double finest = 20;
constexpr std::size_t most_first_cells = 4000;
constexpr double tolerable_miss = 3e-4;

void add_names(const Solid& solid, Names& names) {
    if (solid.operation == Solid::Operation::named) names.insert(solid.name);
    for (const Solid& part : solid.parts) add_names(part, names);
}

/// Numbers the distinct values in their own order.
template <typename Value>
std::vector<Value> number(const std::vector<std::pair<Value, int*>>& labelled) {
    std::set<Value> distinct;
    for (const auto& [value, label] : labelled) distinct.insert(value);
    std::vector<Value> all(distinct.begin(), distinct.end());
    for (const auto& [value, label] : labelled)
        *label = static_cast<int>(std::ranges::lower_bound(all, value) - all.begin());
    return all;
}

}  // namespace

class Partitioner {
public:
    Partitioner(const Geometry& geometry, double fineness)
        : geometry_(geometry),
          fineness_(fineness),
          dimension_(geometry.dimension()),
          tolerance_(rounding * geometry.size()),
          bodies_(geometry.bodies()) {
        add_names(geometry.solid_, used_);
    }

    /// Returns the share of the volume that is on the wrong side of a curve.
    double mesh() {
        const MeshFile* file = geometry_.file();
        file ? start_from(*file) : start_from_shapes();
        for (const Body& body : bodies_) {
            if (file || body.as<shapes::LevelSet>()) continue;
            for (const Surface& surface : body.surfaces()) followed_.push_back(&surface);
        }
        for (const Body& body : bodies_) {
            if (!file && !body.as<shapes::LevelSet>()) continue;
            for (const Surface& surface : body.surfaces()) {
                curve(mesh_, followed_, tolerance_);
                cut_along(mesh_, surface, followed_, tolerance_, fineness_);
                followed_.push_back(&surface);
            }
        }
        const auto is_outside = [&](const Cell& cell) { return !in_solid(names_of(cell)); };
        std::erase_if(mesh_.cells, is_outside);
        if (mesh_.cells.empty()) refuse_empty();
        mesh_.drop_unused_vertices();
        double volume = 0;
        for (const Cell& cell : mesh_.cells) volume += mesh_.volume(cell);
        return curve(mesh_, followed_, tolerance_) / volume;
    }

    [[nodiscard]] std::size_t cells() const { return mesh_.cells.size(); }

    Partition label();

private:
    [[noreturn]] void refuse_empty() const {
        Names shapes = used_;
        shapes.erase(Solid().name);
        std::vector<std::string> names;
        for (const std::string& name : shapes) names.push_back(quote(name));
        throw InputError(geometry_.place(),
                         fmt::format("the geometry is empty: nothing within the domain is left by {}; check the sizes "
                                     "and their units, and that `-` cuts and `*` intersects",
                                     names.empty() ? "it" : fmt::format("{}", fmt::join(names, " and "))));
    }

    [[nodiscard]] bool in_solid(const Names& names) const {
        return names.contains(Solid().name) &&
               holds(geometry_.solid_, [&](const std::string& name) { return names.contains(name); });
    }

    /// True if the solid could reach beyond the mesh, for some choice of the other shapes.
    [[nodiscard]] bool exceeds(const Solid& solid, const std::string& mesh) const {
        using enum Solid::Operation;
        if (solid.operation == named) return solid.name != mesh && !geometry_.file()->volumes.contains(solid.name);
        const bool first = exceeds(solid.parts[0], mesh);
        const bool second = exceeds(solid.parts[1], mesh);
        return solid.operation == join ? first || second : first && (solid.operation == cut || second);
    }

    void start_from(const MeshFile& file) {
        const std::string& name = geometry_.file_->name;
        if (exceeds(geometry_.solid_, name)) {
            throw InputError(geometry_.place(),
                             fmt::format("the geometry must lie within the mesh {}, which other shapes can cut but not "
                                         "add to; write geometry = \"{}\", and draw the rest in Gmsh",
                                         quote(name), name));
        }
        mesh_ = file.mesh;
    }

    /// True if the solid goes on through a face of the box.
    [[nodiscard]] bool crosses_face(Index axis, double position) const {
        constexpr int samples = 61;
        const auto& [lower, upper] = geometry_.bodies().front().bounds();
        for (int n = 0; n < (dimension_ == 2 ? samples : samples * samples); ++n) {
            Point point = Point::Zero();
            for (int k = 1, digits = n; k < dimension_; ++k, digits /= samples) {
                const Index a = (axis + k) % dimension_;
                point[a] = std::lerp(lower[a], upper[a], (digits % samples + 0.37) / samples);
            }
            point[axis] = position;
            Names names = geometry_.names_at(point);
            names.insert(Solid().name);
            if (in_solid(names)) return true;
        }
        return false;
    }

    /// A level set that touches the box from within would leave cusps, so the faces that bound nothing are moved out.
    void loosen_box() {
        shapes::Block box = *bodies_.front().as<shapes::Block>();
        for (Index a = 0; a < dimension_; ++a) {
            auto& [least, most] = box.sides.at(a);
            const double margin = 0.07 * (most - least);
            if (!crosses_face(a, least)) least -= margin;
            if (!crosses_face(a, most)) most += margin;
        }
        bodies_.front() = Body({Solid().name, box}, geometry_.axes());
    }

    void start_from_shapes() {
        const auto is_level_set = [](const Body& body) { return body.as<shapes::LevelSet>() != nullptr; };
        const auto bounds = [&](const Body& body) { return is_level_set(body) && used_.contains(body.shape().name); };
        const auto fits_grid = [&](const Body& body) { return is_level_set(body) || body.as<shapes::Block>(); };
        if (std::ranges::any_of(bodies_, bounds)) loosen_box();
        mesh_ = std::ranges::all_of(bodies_, fits_grid)
                    ? grid_mesh(dimension_, bodies_)
                    : gmsh_mesh(dimension_, bodies_, geometry_.solid_, fineness_, geometry_.place());
        if (mesh_.cells.empty()) refuse_empty();
        for (const auto& [key, sharing] : mesh_.facets()) {
            if (sharing.size() == 1) mesh_.cells[sharing[0].cell].sides[sharing[0].opposite] = 0;
        }
    }

    [[nodiscard]] Names names_of(const Cell& cell) const {
        Names names;
        if (const MeshFile* file = geometry_.file()) {
            names = file->groups[cell.region];
            names.insert(geometry_.file_->name);
        }
        for (const Body& body : bodies_) {
            if (body.contains(mesh_, cell)) names.insert(body.shape().name);
        }
        return names;
    }

    /// How far from a facet's middle the surface that it follows may be.
    [[nodiscard]] double slack(const Facet& facet, const Point& middle) const {
        double slack = tolerance_;
        for (const Surface* surface : followed_) {
            const auto is_on = [&](int v) {
                return v < 0 || std::abs(surface->distance(mesh_.vertices[v])) <= tolerance_;
            };
            const double off = std::abs(surface->distance(middle));
            if (off < 0.05 * mesh_.diameter(mesh_.cells[facet.cell]) && std::ranges::all_of(mesh_.key(facet), is_on))
                slack = std::max(slack, tolerance_ + 2 * off);
        }
        return slack;
    }

    [[nodiscard]] Region plane_of(const Facet& facet, const Point& middle) const {
        Region plane;
        for (int a = 0; a < dimension_; ++a) {
            const auto is_level = [&](int v) {
                return v < 0 || std::abs(mesh_.vertices[v][a] - middle[a]) <= 1e-3 * tolerance_;
            };
            const double grain = std::exp2(std::round(std::log2(tolerance_ / 2)));
            if (std::ranges::all_of(mesh_.key(facet), is_level))
                plane.at(geometry_.axes()[a]) = std::round(middle[a] / grain) * grain + 0.0;
        }
        return plane;
    }

    [[nodiscard]] Side side_of(const Facet& facet) const {
        const Cell& cell = mesh_.cells[facet.cell];
        const Frame frame = mesh_.frame(cell, mesh_.middle_of(facet));
        const Point step = slack(facet, frame.point) * frame.normal(dimension_, facet.opposite).normalized();
        Side side{{}, plane_of(facet, frame.point)};
        std::ranges::set_symmetric_difference(geometry_.names_at(frame.point - step),
                                              geometry_.names_at(frame.point + step),
                                              std::inserter(side.names, side.names.end()));
        if (const MeshFile* file = geometry_.file(); file && cell.sides[facet.opposite] >= 0) {
            // Where a name has both cells and facets, it means the facets.
            for (const std::string& name : file->surfaces) side.names.erase(name);
            const Names& groups = file->groups[cell.sides[facet.opposite]];
            side.names.insert(groups.begin(), groups.end());
        }
        return side;
    }

    const Geometry& geometry_;
    double fineness_;
    int dimension_;
    double tolerance_;
    std::vector<Body> bodies_;
    Names used_;
    std::vector<const Surface*> followed_;
    Mesh mesh_;
};

Partition Partitioner::label() {
    std::vector<std::pair<Side, int*>> sides;
    for (const auto& [key, sharing] : mesh_.facets()) {
        if (sharing.size() == 1)
            sides.emplace_back(side_of(sharing[0]), &mesh_.cells[sharing[0].cell].sides[sharing[0].opposite]);
    }
    std::vector<std::pair<Names, int*>> regions;
    regions.reserve(mesh_.cells.size());
    for (Cell& cell : mesh_.cells) regions.emplace_back(names_of(cell), &cell.region);
    Partition partition{{}, number(regions), number(sides)};
    partition.mesh = std::move(mesh_);
    return partition;
}

// Where parts are thin, coarse cells cannot bend as far as their curves do.
Partition partition_of(const Geometry& geometry) {
    for (double fineness = 1;; fineness *= 1.6) {
        Partitioner partitioner(geometry, fineness);
        const double missed = partitioner.mesh();
        const bool last = fineness > finest || partitioner.cells() > most_first_cells;
        if (missed <= (last ? tolerable_miss : negligible_miss)) return partitioner.label();
        if (!last) continue;
        throw InputError(
            geometry.place(),
            fmt::format("no mesh of modest size follows this shape, and the best misses {:.2g}% of it; thicken "
                        "its thinnest curved parts, or draw it in Gmsh and give it as a mesh",
                        100 * missed));
    }
}

}  // namespace bbilo
