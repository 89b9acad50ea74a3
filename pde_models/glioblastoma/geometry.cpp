#include "header.hpp"

#include <bbilo/error.hpp>

#include <algorithm>
#include <cmath>

namespace glioblastoma {
namespace {

/// A point this near the face between two voxels goes to the upper one, whatever a file's float32 affine rounds to.
constexpr double tie = 1e-3;

/// The sform where there is one, as other readers do, and in millimetres.
nifti_dmat44 affine_of(const nifti_image& image, const std::string& file) {
    if (image.sform_code <= 0 && image.qform_code <= 0) {
        throw bbilo::InputError({file},
                                "this image has neither an sform nor a qform, so nothing says where its voxels lie; "
                                "save it again with the affine of its scan");
    }
    nifti_dmat44 affine = image.sform_code > 0 ? image.sto_xyz : image.qto_xyz;
    const double unit = image.xyz_units == NIFTI_UNITS_METER ? 1e3 : image.xyz_units == NIFTI_UNITS_MICRON ? 1e-3 : 1;
    for (int row = 0; row < 3; ++row) {
        for (double& value : affine.m[row]) value *= unit;
    }
    return affine;
}

/// For each of the patient's axes, the file's axis that runs most nearly along it.
std::array<std::size_t, 3> nearest_axes(const nifti_dmat44& affine) {
    std::array<std::size_t, 3> order{0, 1, 2};
    std::array<std::size_t, 3> best = order;
    double most = 0;
    do {
        double along = 1;
        for (std::size_t axis = 0; axis < 3; ++axis) along *= std::abs(affine.m[axis][order.at(axis)]);
        if (along > most) best = order;
        most = std::max(most, along);
    } while (std::next_permutation(order.begin(), order.end()));
    return best;
}

}  // namespace

Geometry::Geometry(std::shared_ptr<const Header> header, const std::string& file) : header_(std::move(header)) {
    const nifti_image& image = *header_->image;
    const nifti_dmat44 affine = affine_of(image, file);
    const Voxel sizes{image.nx, std::max<std::int64_t>(image.ny, 1), std::max<std::int64_t>(image.nz, 1)};
    const Voxel strides{1, sizes[0], sizes[0] * sizes[1]};
    stored_ = nearest_axes(affine);
    corner_ = {affine.m[0][3], affine.m[1][3], affine.m[2][3]};
    nifti_dmat44 turned{};
    for (std::size_t axis = 0; axis < 3; ++axis) {
        const std::size_t stored = stored_.at(axis);
        size_.at(axis) = sizes.at(stored);
        strides_.at(axis) = strides.at(stored);
        flipped_.at(axis) = affine.m[axis][stored] < 0;
        for (std::size_t row = 0; row < 3; ++row) {
            corner_.at(row) += affine.m[row][stored] * static_cast<double>(stored_index(axis, 0));
            turned.m[row][axis] = steps_.at(axis).at(row) = (flipped_.at(axis) ? -1 : 1) * affine.m[row][stored];
        }
    }
    // The library gives zeros for a singular matrix.
    const nifti_dmat44 inverse = nifti_dmat44_inverse(turned);
    for (std::size_t axis = 0; axis < 3; ++axis) {
        inverse_.at(axis) = {inverse.m[axis][0], inverse.m[axis][1], inverse.m[axis][2]};
        if (std::abs(dot(inverse_.at(axis), steps_.at(axis)) - 1) < 1e-6 && std::isfinite(corner_.at(axis))) continue;
        throw bbilo::InputError({file},
                                "this image's affine gives its voxels no volume or no place; save it again with the "
                                "affine of its scan");
    }
}

Geometry Geometry::centred(const Voxel& size, const Point& spacing) {
    const std::array<std::int64_t, 8> dimensions{3, size[0], size[1], size[2], 1, 1, 1, 1};
    auto header = std::make_shared<Header>(nifti_make_new_nim(dimensions.data(), DT_UINT8, 0));
    nifti_image& image = *header->image;
    image.sform_code = NIFTI_XFORM_SCANNER_ANAT;
    image.xyz_units = NIFTI_UNITS_MM;
    image.sto_xyz = {};
    for (std::size_t axis = 0; axis < 3; ++axis) {
        image.sto_xyz.m[axis][axis] = spacing.at(axis);
        image.sto_xyz.m[axis][3] = -spacing.at(axis) * static_cast<double>(size.at(axis) - 1) / 2;
    }
    image.dx = spacing[0];
    image.dy = spacing[1];
    image.dz = spacing[2];
    return {std::move(header), ""};
}

double Geometry::spacing(std::size_t axis) const {
    return std::sqrt(dot(step(axis), step(axis)));
}

Point Geometry::to_world(const Point& indices) const {
    Point world = corner_;
    for (std::size_t axis = 0; axis < 3; ++axis) {
        for (std::size_t row = 0; row < 3; ++row) world[row] += indices[axis] * steps_[axis][row];
    }
    return world;
}

Point Geometry::to_indices(const Point& world) const {
    const Point from_corner{world[0] - corner_[0], world[1] - corner_[1], world[2] - corner_[2]};
    return {dot(inverse_[0], from_corner), dot(inverse_[1], from_corner), dot(inverse_[2], from_corner)};
}

std::optional<Voxel> Geometry::nearest(const Point& world) const {
    const Point indices = to_indices(world);
    Voxel voxel{};
    for (std::size_t axis = 0; axis < 3; ++axis) {
        const double index = std::floor(indices[axis] + 0.5 + tie);
        if (!(index >= 0 && index < static_cast<double>(size_[axis]))) return std::nullopt;
        voxel[axis] = static_cast<std::int64_t>(index);
    }
    return voxel;
}

std::size_t Geometry::offset(const Voxel& voxel) const {
    std::int64_t offset = 0;
    for (std::size_t axis = 0; axis < 3; ++axis) offset += strides_[axis] * stored_index(axis, voxel[axis]);
    return offset;
}

Voxel Geometry::voxel_at(std::size_t offset) const {
    Voxel voxel{};
    for (std::size_t axis = 0; axis < 3; ++axis)
        voxel[axis] = stored_index(axis, static_cast<std::int64_t>(offset) / strides_[axis] % size_[axis]);
    return voxel;
}

float Volume::at(const Point& world) const {
    const auto voxel = geometry.nearest(world);
    return voxel ? values[geometry.offset(*voxel)] : 0;
}

}  // namespace glioblastoma
