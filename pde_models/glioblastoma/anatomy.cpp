#include "anatomy.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace glioblastoma {
namespace {

using bbilo::InputError;

constexpr std::size_t axial = 2;

/// Labels that were stored as scaled integers come back a little off.
constexpr float rounding = 0.01F;

bool in_whole(float label) {
    return label > 0.5F;
}

bool in_core(float label) {
    return in_whole(label) && std::lround(label) != 2;
}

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
std::vector<Point> core_points(const Scans& scans) {
    const Volume& segmentation = scans.segmentation;
    const Geometry& tissue = scans.tissue.geometry;
    std::vector<Point> points;
    for (std::size_t offset = 0; offset < segmentation.values.size(); ++offset) {
        if (!in_core(segmentation.values[offset])) continue;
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

/// The slice's axes in the order that the file has them.
std::array<std::size_t, dimensions> stored_order(const Geometry& tissue) {
    std::array<std::size_t, dimensions> order{};
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](std::size_t axis) { return tissue.stored_axis(axis); });
    return order;
}

}  // namespace

void Scans::check() const {
    check_values(segmentation, 4, true,
                 "a segmentation has 0 outside the tumour, 2 for oedema, and 1, 3 or 4 for the core, so relabel it");
    if (white) {
        for (const Volume* map : {&tissue, &*white}) check_values(*map, 1, false, "scale the map to lie from 0 to 1");
    } else {
        check_values(tissue, 3, true,
                     "tissue has 2 for grey matter, 3 for white, and 0 or 1 elsewhere, so relabel it, or give "
                     "probability maps as `grey` and `white`");
    }
    if (std::ranges::none_of(segmentation.values, in_whole)) {
        throw InputError({segmentation.file},
                         "this segmentation is empty: every voxel is 0; give one that labels the tumour");
    }
    if (std::ranges::none_of(segmentation.values, in_core)) {
        throw InputError({segmentation.file},
                         "this segmentation has no tumour core (label 1, 3 or 4), only oedema (2); the model needs "
                         "both regions, so label the core");
    }
    const Geometry& grid = tissue.geometry;
    if (std::abs(dot(grid.step(0), grid.step(1))) > 0.02 * grid.spacing(0) * grid.spacing(1)) {
        throw InputError({tissue.file}, "this image's affine shears its axial slices; resample it onto a square grid");
    }
}

Anatomy::Anatomy(const Scans& scans, const Placement& placement)
    : tissue(scans.tissue.geometry), scan(scans.segmentation.geometry) {
    const std::vector<Point> points = core_points(scans);
    Point centroid = centroid_of(points);
    const auto slice_of = [](const Point& point) { return std::floor(point[axial] + 0.5); };
    // The centroid of a core in two parts may lie between them.
    const auto distance = [&](const Point& point) { return std::abs(slice_of(point) - centroid[axial] - 1e-4); };
    origin[axial] =
        placement.slice
            ? index_within(tissue, axial, static_cast<double>(*placement.slice), "slice", placement.slice_place)
            : std::clamp<std::int64_t>(std::lround(slice_of(std::ranges::min(points, {}, distance))), 0,
                                       tissue.size()[axial] - 1);
    fill(scans);

    std::vector<Point> in_slice;
    for (std::size_t c = 0; c < cells(); ++c) {
        if (core[c] > 0) in_slice.push_back(point_of(voxel(c)));
    }
    if (in_slice.empty()) {
        throw InputError(placement.slice_place,
                         fmt::format("slice {} holds no tumour core; the core's centroid is in slice {}, so choose "
                                     "one near that",
                                     tissue.stored_index(axial, origin[axial]),
                                     tissue.stored_index(axial, std::lround(centroid[axial]))));
    }
    if (stray == static_cast<std::size_t>(std::ranges::count(whole, 1))) {
        throw InputError(
            {scans.segmentation.file},
            fmt::format("the images do not overlap: by their affines, the tumour lies outside the grey and "
                        "white matter of {}; register the tissue image to the patient's scan",
                        scans.tissue.file));
    }
    place_origin(placement, placement.slice ? centroid_of(in_slice) : centroid);
}

void Anatomy::fill(const Scans& scans) {
    for (std::size_t c = 0; c < cells(); ++c) {
        const Point world = tissue.to_world(point_of(voxel(c)));
        const float value = scans.tissue.values[tissue.offset(voxel(c))];
        const float label = scans.segmentation.at(world);
        const double w = scans.white ? std::max(scans.white->at(world), 0.0F) : std::lround(value) == 3 ? 1 : 0;
        const double g = scans.white ? std::max(value, 0.0F) : std::lround(value) == 2 ? 1 : 0;
        const bool strays = in_whole(label) && w + g < 0.5;
        stray += strays ? 1 : 0;
        white.push_back(w);
        grey.push_back(strays ? 1 - w : g);
        inside.push_back(strays || w + g >= 0.5);
        whole.push_back(in_whole(label) ? 1 : 0);
        core.push_back(in_core(label) ? 1 : 0);
    }
}

void Anatomy::place_origin(const Placement& placement, const Point& centroid) {
    if (!placement.origin.empty()) {
        if (placement.origin.size() != dimensions) {
            throw InputError(placement.origin_place,
                             "origin needs the two voxel indices within the slice, as in [95, 140]");
        }
        const auto order = stored_order(tissue);
        for (std::size_t i = 0; i < dimensions; ++i)
            origin.at(order.at(i)) =
                index_within(tissue, order.at(i), placement.origin[i], "origin", placement.origin_place);
        if (inside[cell(origin)]) return;
        throw InputError(placement.origin_place,
                         "this origin lies outside the tissue, where no tumour can spread; move it, or leave it out "
                         "for the core's centroid");
    }
    double least = INFINITY;
    for (std::size_t c = 0; c < cells(); ++c) {
        double square = 0;
        for (std::size_t axis = 0; axis < dimensions; ++axis)
            square += std::pow((point_of(voxel(c)).at(axis) - centroid.at(axis)) * tissue.spacing(axis), 2);
        if (!inside[c] || square >= least - 1e-5) continue;
        least = square;
        origin = voxel(c);
    }
}

std::size_t Anatomy::cells() const {
    return std::accumulate(tissue.size().begin(), tissue.size().begin() + dimensions, std::size_t{1},
                           std::multiplies());
}

Voxel Anatomy::voxel(std::size_t cell) const {
    Voxel found = origin;
    for (std::size_t axis = 0; axis < dimensions; cell /= tissue.size()[axis++])
        found[axis] = static_cast<std::int64_t>(cell) % tissue.size()[axis];
    return found;
}

std::size_t Anatomy::cell(const Voxel& voxel) const {
    std::size_t found = 0;
    for (std::size_t axis = dimensions; axis-- > 0;) found = found * tissue.size()[axis] + voxel[axis];
    return found;
}

double Anatomy::millimetres(const Voxel& voxel, std::size_t axis) const {
    return dot(tissue.to_world(point_of(voxel)), tissue.step(axis)) / tissue.spacing(axis);
}

double Anatomy::radius(const std::vector<double>& region) const {
    const double area = std::accumulate(region.begin(), region.end(), 0.0) * tissue.spacing(0) * tissue.spacing(1);
    return std::sqrt(area / std::numbers::pi);
}

std::string Anatomy::placement() const {
    std::string indices;
    for (const std::size_t axis : stored_order(tissue))
        indices += fmt::format("{}{}", indices.empty() ? "" : ", ", tissue.stored_index(axis, origin.at(axis)));
    return fmt::format("slice = {}, origin = [{}]", tissue.stored_index(axial, origin[axial]), indices);
}

}  // namespace glioblastoma
