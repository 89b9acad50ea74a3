#include "geometry/boundary.hpp"

#include "geometry/sampling.hpp"
#include "text/characters.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace bbilo {
namespace geometry {
namespace {

bool names(const Geometry& geometry, const Constraint& condition, const Side& side) {
    if (condition.region == Region{})
        return condition.surface == whole_boundary || side.names.contains(condition.surface);
    return on_boundary(geometry, condition) && std::ranges::any_of(geometry.axes(), [&](std::size_t axis) {
               return condition.region[axis] && side.plane[axis] &&
                      std::abs(*condition.region[axis] - *side.plane[axis]) <= 2e-6 * geometry.size();
           });
}

/// The places of a mesh's physical points of one name.
std::vector<Region> points_named(const Geometry* geometry, const std::string& name) {
    const MeshFile* file = geometry ? geometry->file() : nullptr;
    if (!file || !file->points.contains(name) || file->surfaces.contains(name)) return {};
    std::vector<Region> regions;
    for (const Point& point : file->points.at(name)) {
        Region& region = regions.emplace_back();
        for (int a = 0; a < geometry->dimension(); ++a) region.at(geometry->axes()[a]) = point[a];
    }
    return regions;
}

/// On a plain box. A periodic condition stands at one end, and covers both.
bool covers(const Constraint& condition, const Region& face) {
    const auto axis = std::ranges::find_if(face, [](const auto& end) { return end.has_value(); }) - face.begin();
    const auto reaches = [&](const Symbol& sample) {
        return condition.region.at(axis) && std::abs(*condition.region[axis] + sample.offset[axis] - *face[axis]) <=
                                                1e-9 * std::abs(sample.offset[axis]);
    };
    return condition.surface != elsewhere &&
           std::ranges::count(condition.region, std::optional<double>()) + 1 == max_coordinates &&
           std::ranges::any_of(symbols(condition.residual, Symbol::Kind::field), reaches);
}

}  // namespace

int fixed_axes(const Geometry& geometry, const Constraint& condition) {
    return static_cast<int>(
        std::ranges::count_if(geometry.axes(), [&](std::size_t axis) { return condition.region[axis].has_value(); }));
}

bool on_boundary(const Geometry& geometry, const Constraint& condition) {
    const auto free = std::ranges::count(condition.region, std::optional<double>());
    return !condition.surface.empty() || (fixed_axes(geometry, condition) == 1 && free + 1 == max_coordinates);
}

std::vector<std::vector<std::size_t>> conditions_by_side(const Geometry& geometry,
                                                         std::span<const Constraint> conditions) {
    std::vector<std::vector<std::size_t>> all;
    for (const Side& side : geometry.partition().sides) {
        std::vector<std::size_t> named;
        std::vector<std::size_t> others;
        for (std::size_t k = 0; k < conditions.size(); ++k) {
            if (conditions[k].surface == elsewhere && conditions[k].region == Region{}) others.push_back(k);
            if (names(geometry, conditions[k], side)) named.push_back(k);
        }
        all.push_back(named.empty() ? others : named);
    }
    return all;
}

Measures::Measures(const Partition& partition)
    : volumes(partition.regions.size()), areas(partition.sides.size()), samples(areas.size()) {
    const Mesh& mesh = partition.mesh;
    std::vector<double> largest(areas.size());
    for (int k = 0; k < std::ssize(mesh.cells); ++k) {
        const Cell& cell = mesh.cells[k];
        volumes[cell.region] += mesh.volume(cell);
        for (int f = 0; f < mesh.corners(); ++f) {
            if (cell.sides[f] < 0) continue;
            const double area = mesh.area({k, f});
            areas[cell.sides[f]] += area;
            if (area <= largest[cell.sides[f]]) continue;
            largest[cell.sides[f]] = area;
            samples[cell.sides[f]] = mesh.frame(cell, mesh.middle_of({k, f})).point;
        }
    }
}

std::string describe_point(const Model& model, const Geometry& geometry, const Point& point) {
    std::vector<std::string> parts;
    for (int a = 0; a < geometry.dimension(); ++a) {
        const double value = std::abs(point[a]) < 1e-6 * geometry.size() ? 0 : point[a];
        parts.push_back(fmt::format("{} = {:.4g}", model.coordinates()[geometry.axes()[a]].name, value));
    }
    return fmt::format("{}", fmt::join(parts, ", "));
}

std::string side_name(const Model& model, const Side& side, const Point& sample, bool with_plane) {
    const Geometry& geometry = *model.geometry();
    const MeshFile* file = geometry.file();
    const auto is_facets = [&](const std::string& name) { return file && file->surfaces.contains(name); };
    const bool grouped = std::ranges::any_of(side.names, is_facets);
    std::vector<std::string> parts;
    for (const std::string& name : side.names) {
        if (grouped ? is_facets(name) : name != Solid().name && !(file && file->volumes.contains(name)))
            parts.push_back(quote(name));
    }
    for (int a = 0; a < geometry.dimension() && (with_plane || parts.empty()); ++a) {
        if (!side.plane[geometry.axes()[a]]) continue;
        const double value = std::abs(sample[a]) < 1e-6 * geometry.size() ? 0 : sample[a];
        parts.push_back(fmt::format("{} = {:.6g}", model.coordinates()[geometry.axes()[a]].name, value));
    }
    return parts.empty() ? "no name" : fmt::format("{}", fmt::join(parts, ", "));
}

std::string describe_side(const Model& model, const Side& side, const Point& sample) {
    return fmt::format("the boundary at {} (near {})", side_name(model, side, sample, true),
                       describe_point(model, *model.geometry(), sample));
}

}  // namespace geometry

void Model::geometry(std::shared_ptr<const Geometry> geometry) {
    geometry_ = std::move(geometry);
    scope_.shapes = geometry_->indicators();
    scope_.shapes[""] = geometry::solid_indicator(geometry_);
}

void Model::condition_on(const Equation& equation, const std::string& surface, const Place& place) {
    const bool whole = surface == geometry::whole_boundary;
    const bool named = !whole && surface != geometry::elsewhere;
    if (named && (!geometry_ || std::ranges::count(geometry_->surface_names(), surface) == 0))
        throw InputError(place.file.empty() ? Place{"the model"} : place, "there is no shape " + quote(surface));
    std::vector<Region> regions = geometry::points_named(geometry_.get(), surface);
    if (!regions.empty()) return condition(equation, regions, place);

    regions = geometry_ ? std::vector<Region>(1) : boundary();
    if (!geometry_ && !whole) {
        std::erase_if(regions, [&](const Region& face) {
            return std::ranges::any_of(conditions_,
                                       [&](const Constraint& other) { return geometry::covers(other, face); });
        });
    }
    const std::size_t first = conditions_.size();
    condition(equation, regions, place);
    for (std::size_t k = first; k < conditions_.size(); ++k) conditions_[k].surface = surface;
}

}  // namespace bbilo
