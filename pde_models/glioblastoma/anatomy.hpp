#pragma once

#include "volume.hpp"

#include <bbilo/error.hpp>

namespace glioblastoma {

/// The lattice takes this many of the tissue image's axes, and the rest are fixed at the slice.
inline constexpr std::size_t dimensions = 2;

/// The images as the user gave them.
struct Scans {
    Volume tissue;  ///< Labels; or, with `white`, the probability of grey matter
    std::optional<Volume> white;
    Volume segmentation;

    /// Throws InputError for a value that is no label or no probability, or for a tumour that cannot be modelled.
    void check() const;
};

/// Voxel indices as the tissue's file counts them. What is absent is found from the tumour core.
struct Placement {
    std::optional<std::int64_t> slice;
    std::vector<double> origin;
    bbilo::Place slice_place;
    bbilo::Place origin_place;
};

/// One slice of the brain, with a value for each cell: along the patient's right first, then the front.
struct Anatomy {
    Anatomy(const Scans& scans, const Placement& placement);

    [[nodiscard]] std::size_t cells() const;
    [[nodiscard]] Voxel voxel(std::size_t cell) const;
    [[nodiscard]] std::size_t cell(const Voxel& voxel) const;

    /// A voxel's centre along one of the image's axes, in the scanner's millimetres.
    [[nodiscard]] double millimetres(const Voxel& voxel, std::size_t axis) const;

    /// Of the disc with a region's area.
    [[nodiscard]] double radius(const std::vector<double>& region) const;

    /// "slice = 100, origin = [95, 140]".
    [[nodiscard]] std::string placement() const;

    Geometry tissue;
    Geometry scan;  ///< The segmentation's
    Voxel origin{};
    std::vector<double> white;
    std::vector<double> grey;
    std::vector<double> whole;  ///< 1 in the whole tumour
    std::vector<double> core;
    std::vector<bool> inside;  ///< The tissue, with the tumour
    std::size_t stray = 0;     ///< Cells of tumour that the tissue image has outside the brain

private:
    void fill(const Scans& scans);
    void place_origin(const Placement& placement, const Point& centroid);
};

}  // namespace glioblastoma
