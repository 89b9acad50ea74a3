#include "anatomy.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace glioblastoma {
namespace {

using bbilo::InputError;

constexpr std::size_t axial = 2;

/// Labels that were stored as scaled integers come back a little off.
constexpr float rounding = 0.01F;

void check_values(const Volume& volume, float most, bool whole, const char* expected) {
    const auto wrong = [&](float value) {
        return !(value >= -rounding && value <= most + rounding) ||
               (whole && std::abs(value - std::rint(value)) > rounding);
    };
    const auto found = std::ranges::find_if(volume.values, [&](float value) { return value != 0 && wrong(value); });
    if (found == volume.values.end()) return;
    throw InputError({volume.file}, fmt::format("a voxel holds the unknown {} {:g}; {}",
                                                whole ? "label" : "probability", *found, expected));
}

/// The centres of the core's voxels that the tissue image covers, in its indices.
std::vector<Point> core_points(const Scans& scans, const Segmentation& segmentation) {
    const Geometry& tissue = scans.tissue.geometry;
    std::vector<Point> points;
    for (std::size_t offset = 0; offset < segmentation.parts.size(); ++offset) {
        if (segmentation.parts[offset] != Part::core) continue;
        const Point world = segmentation.geometry.to_world(point_of(segmentation.geometry.voxel_at(offset)));
        if (tissue.nearest(world)) points.push_back(tissue.to_indices(world));
    }
    if (!points.empty()) return points;
    throw InputError({segmentation.file},
                     fmt::format("the images do not overlap: by their affines, the tumour core lies outside {}; "
                                 "register the tissue image to the patient's scan",
                                 scans.tissue.file));
}

/// Rounded, so that the order of the sum cannot decide a tie.
Point centroid_of(const std::vector<Point>& points) {
    Point centroid{};
    for (std::size_t axis = 0; axis < 3; ++axis) {
        for (const Point& point : points) centroid.at(axis) += point.at(axis);
        centroid.at(axis) = std::round(1e3 * centroid.at(axis) / static_cast<double>(points.size())) / 1e3;
    }
    return centroid;
}

std::int64_t index_within(const Geometry& tissue, std::size_t axis, double stored, const char* name,
                          const bbilo::Place& place) {
    const std::int64_t size = tissue.size().at(axis);
    if (stored >= 0 && stored < static_cast<double>(size) && stored == std::floor(stored))
        return tissue.stored_index(axis, static_cast<std::int64_t>(stored));
    throw InputError(place, fmt::format("{} has {}, which is no voxel index; give a whole number from 0 to {}", name,
                                        stored, size - 1));
}

/// The grid's axes in the order that the file has them.
std::vector<std::size_t> stored_order(const Geometry& tissue, std::size_t dimensions) {
    std::vector<std::size_t> order{0, 1, 2};
    order.resize(dimensions);
    std::ranges::sort(order, {}, [&](std::size_t axis) { return tissue.stored_axis(axis); });
    return order;
}

void check_tissue(const Scans& scans, std::size_t dimensions) {
    if (scans.white) {
        for (const Volume* map : {&scans.tissue, &*scans.white})
            check_values(*map, 1, false, "scale the map to lie from 0 to 1");
    } else {
        check_values(scans.tissue, 3, true,
                     "tissue has 2 for grey matter, 3 for white, and 0 or 1 elsewhere, so relabel it, or give "
                     "probability maps as `grey` and `white`");
    }
    const Geometry& image = scans.tissue.geometry;
    for (std::size_t a = 1; a < dimensions; ++a) {
        for (std::size_t b = 0; b < a; ++b) {
            if (std::abs(dot(image.step(a), image.step(b))) <= 0.02 * image.spacing(a) * image.spacing(b)) continue;
            throw InputError({scans.tissue.file},
                             fmt::format("this image's affine shears its {}; resample it onto a square grid",
                                         a == axial ? "stack of slices" : "axial slices"));
        }
    }
}

/// The slice of the core that is nearest its centroid, which for a core in two parts may lie between them.
std::int64_t central_slice(const std::vector<Point>& core, const Point& centroid, const Geometry& tissue) {
    const auto slice_of = [](const Point& point) { return std::floor(point[axial] + 0.5); };
    const auto distance = [&](const Point& point) { return std::abs(slice_of(point) - centroid[axial] - 1e-4); };
    return std::clamp<std::int64_t>(std::lround(slice_of(std::ranges::min(core, {}, distance))), 0,
                                    tissue.size()[axial] - 1);
}

Grid grid_of(const Geometry& tissue, std::size_t dimensions, std::int64_t slice) {
    Grid grid{dimensions};
    const Point corner = tissue.to_world(point_of({0, 0, dimensions == 2 ? slice : 0}));
    for (std::size_t a = 0; a < dimensions; ++a) {
        grid.size.at(a) = tissue.size().at(a);
        grid.spacing.at(a) = tissue.spacing(a);
        grid.lower.at(a) = dot(corner, tissue.step(a)) / tissue.spacing(a) - tissue.spacing(a) / 2;
    }
    return grid;
}

}  // namespace

Anatomy::Anatomy(const Scans& scans, const Placement& placement)
    : tissue(scans.tissue.geometry), scan(scans.segmentation.geometry) {
    check_tissue(scans, placement.dimensions);
    if (scans.recurrence) core_points(scans, *scans.recurrence);
    const std::vector<Point> points = core_points(scans, scans.segmentation);
    const Point centroid = centroid_of(points);
    slice = placement.slice
                ? index_within(tissue, axial, static_cast<double>(*placement.slice), "slice", placement.slice_place)
                : central_slice(points, centroid, tissue);
    origin[axial] = slice;
    grid = grid_of(tissue, placement.dimensions, slice);
    fill(scans);

    std::vector<Point> on_grid;
    for (std::size_t i = 0; i < grid.count(); ++i) {
        if (parts[i] == Part::core) on_grid.push_back(point_of(voxel(i)));
    }
    if (on_grid.empty() && grid.dimensions == 3) {
        throw InputError({scans.segmentation.file},
                         "the tumour core is so small that it holds the centre of no voxel of the tissue image; give a "
                         "finer tissue image");
    }
    if (on_grid.empty()) {
        throw InputError(
            placement.slice_place,
            fmt::format("slice {} holds no tumour core; the core's centroid is in slice {}, so choose "
                        "one near that",
                        tissue.stored_index(axial, slice), tissue.stored_index(axial, std::lround(centroid[axial]))));
    }
    if (stray == static_cast<std::size_t>(std::ranges::count_if(parts, is_tumour))) {
        throw InputError(
            {scans.segmentation.file},
            fmt::format("the images do not overlap: by their affines, the tumour lies outside the grey and "
                        "white matter of {}; register the tissue image to the patient's scan",
                        scans.tissue.file));
    }
    place_origin(placement, placement.slice && grid.dimensions == 2 ? centroid_of(on_grid) : centroid);
    if (!placement.slice) slice = origin[axial];
}

void Anatomy::fill(const Scans& scans) {
    for (std::size_t i = 0; i < grid.count(); ++i) {
        const Voxel here = voxel(i);
        const Point world = tissue.to_world(point_of(here));
        const float value = scans.tissue.values[tissue.offset(here)];
        const float w = scans.white ? std::max(scans.white->at(world), 0.0F) : value > 2.5F ? 1 : 0;
        const float g = scans.white ? std::max(value, 0.0F) : std::abs(value - 2) < 0.5F ? 1 : 0;
        const bool strays = is_tumour(parts.emplace_back(scans.segmentation.at(world))) && w + g < 0.5;
        stray += strays ? 1 : 0;
        white.push_back(w);
        grey.push_back(strays ? 1 - w : g);
        inside.push_back(strays || w + g >= 0.5);
        if (scans.recurrence) recurred.push_back(scans.recurrence->at(world) == Part::core);
    }
}

void Anatomy::place_origin(const Placement& placement, const Point& centroid) {
    if (!placement.origin.empty()) {
        if (placement.origin.size() != grid.dimensions) {
            throw InputError(placement.origin_place,
                             grid.dimensions == 2
                                 ? "origin needs the two voxel indices within the slice, as in [95, 140]; for three, "
                                   "set dimensions = 3"
                                 : "in three dimensions origin needs three voxel indices, as in [95, 140, 100]");
        }
        const auto order = stored_order(tissue, grid.dimensions);
        for (std::size_t i = 0; i < order.size(); ++i)
            origin.at(order[i]) = index_within(tissue, order[i], placement.origin[i], "origin", placement.origin_place);
        if (inside[index(origin)]) return;
        throw InputError(placement.origin_place,
                         "this origin lies outside the tissue, where no tumour can spread; move it, or leave it out "
                         "for the core's centroid");
    }
    double least = INFINITY;
    for (std::size_t i = 0; i < grid.count(); ++i) {
        if (!inside[i]) continue;
        const Point gap = difference(point_of(voxel(i)), centroid);
        double square = 0;
        for (std::size_t axis = 0; axis < grid.dimensions; ++axis)
            square += std::pow(gap.at(axis) * grid.spacing.at(axis), 2);
        if (square >= least - 1e-5) continue;
        least = square;
        origin = voxel(i);
    }
}

Voxel Anatomy::voxel(std::size_t index) const {
    Voxel found = grid.box(index);
    if (grid.dimensions == 2) found[axial] = slice;
    return found;
}

std::size_t Anatomy::index(Voxel voxel) const {
    if (grid.dimensions == 2) voxel[axial] = 0;
    return grid.index(voxel);
}

std::string Anatomy::placement() const {
    std::string indices;
    for (const std::size_t axis : stored_order(tissue, grid.dimensions))
        indices += fmt::format("{}{}", indices.empty() ? "" : ", ", tissue.stored_index(axis, origin.at(axis)));
    return fmt::format("slice = {}, origin = [{}]", tissue.stored_index(axial, slice), indices);
}

}  // namespace glioblastoma
