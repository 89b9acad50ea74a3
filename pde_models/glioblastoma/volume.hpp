#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

// NIfTI images.
namespace glioblastoma {

using Voxel = std::array<std::int64_t, 3>;
using Point = std::array<double, 3>;

/// Where an image's voxels lie. Whatever order the file keeps them in, the axes here run as nearly as they can to the
/// patient's right, front and top, so nothing that uses them depends on how the file was saved.
class Geometry {
public:
    struct Header;

    /// Throws InputError unless the header places a volume in space.
    Geometry(std::shared_ptr<const Header> header, const std::string& file);

    /// A volume with these voxels, in millimetres, whose middle is at the origin.
    static Geometry centred(const Voxel& size, const Point& spacing);

    [[nodiscard]] const Voxel& size() const { return size_; }
    [[nodiscard]] std::size_t count() const { return size_[0] * size_[1] * size_[2]; }

    /// One step along an axis, in the scanner's millimetres.
    [[nodiscard]] const Point& step(std::size_t axis) const { return steps_.at(axis); }
    [[nodiscard]] double spacing(std::size_t axis) const;

    /// From voxel indices, whole or not, to the scanner's millimetres; and back.
    [[nodiscard]] Point to_world(const Point& indices) const;
    [[nodiscard]] Point to_indices(const Point& world) const;

    /// The voxel that holds a point, if any does.
    [[nodiscard]] std::optional<Voxel> nearest(const Point& world) const;

    /// A voxel's place among the file's values; and back.
    [[nodiscard]] std::size_t offset(const Voxel& voxel) const;
    [[nodiscard]] Voxel voxel_at(std::size_t offset) const;

    /// Which of the file's axes an axis is.
    [[nodiscard]] std::size_t stored_axis(std::size_t axis) const { return stored_.at(axis); }

    /// An index along an axis as the file counts it; the same call turns it back.
    [[nodiscard]] std::int64_t stored_index(std::size_t axis, std::int64_t index) const {
        return flipped_.at(axis) ? size_.at(axis) - 1 - index : index;
    }

    /// A voxel that is not zero.
    struct Entry {
        std::size_t offset = 0;
        float value = 0;
    };

    /// A `.nii.gz` file on these very voxels: of bytes if `labels`, else of floats. The entries rise in offset.
    [[nodiscard]] std::string encode(std::span<const Entry> entries, bool labels, const std::string& description) const;

private:
    std::shared_ptr<const Header> header_;
    Voxel size_{};
    Voxel strides_{};
    std::array<std::size_t, 3> stored_{};
    std::array<bool, 3> flipped_{};
    Point corner_{};
    std::array<Point, 3> steps_{};
    std::array<Point, 3> inverse_{};
};

struct Volume {
    std::string file;
    Geometry geometry;
    std::vector<float> values;  ///< In the file's order, with its scaling applied, and zero for what is not a number

    /// At the voxel that holds a point, and zero outside the image.
    [[nodiscard]] float at(const Point& world) const;
};

/// Reads NIfTI-1 or NIfTI-2, compressed or not. Throws InputError for anything but one whole volume of real numbers.
Volume read_volume(const std::filesystem::path& file);

inline Point point_of(const Voxel& voxel) {
    return {static_cast<double>(voxel[0]), static_cast<double>(voxel[1]), static_cast<double>(voxel[2])};
}

inline double dot(const Point& a, const Point& b) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

}  // namespace glioblastoma
