#pragma once

#include "grid.hpp"
#include "labels.hpp"

namespace glioblastoma {

/// The images as the user gave them.
struct Scans {
    Volume tissue;  ///< Labels; or, with `white`, the probability of grey matter
    std::optional<Volume> white;
    Segmentation segmentation;
    std::optional<Segmentation> recurrence;
};

/// Voxel indices as the tissue's file counts them. What is absent is found from the tumour core.
struct Placement {
    std::size_t dimensions = 2;
    std::optional<std::int64_t> slice;
    std::vector<double> origin;
    bbilo::Place slice_place;
    bbilo::Place origin_place;
};

/// The patient on the tissue image's own voxels: all of them, or one axial slice.
struct Anatomy {
    /// Throws InputError for a tissue image that is not one, and for a tumour that does not lie in it.
    Anatomy(const Scans& scans, const Placement& placement);

    /// From a box of the grid to a voxel of the tissue image, and back.
    [[nodiscard]] Voxel voxel(std::size_t index) const;
    [[nodiscard]] std::size_t index(Voxel voxel) const;

    /// Whether a voxel is tissue, and the segmentation says what it holds.
    [[nodiscard]] bool observed(std::size_t index) const { return inside[index] && parts[index] != Part::ignored; }

    /// Where the tumour began, on the grid.
    [[nodiscard]] Point seed() const { return grid.centre(index(origin)); }

    /// "slice = 100, origin = [95, 140]".
    [[nodiscard]] std::string placement() const;

    Geometry tissue;
    Geometry scan;  ///< The segmentation's
    Grid grid;
    std::int64_t slice = 0;  ///< The grid's; in three dimensions, the report's
    Voxel origin{};
    Image white;
    Image grey;
    std::vector<Part> parts;
    std::vector<bool> recurred;  ///< The later core; empty without one
    std::vector<bool> inside;    ///< The tissue, with the tumour
    std::size_t stray = 0;       ///< Voxels of tumour that the tissue image has outside the brain

private:
    void fill(const Scans& scans);
    void place_origin(const Placement& placement, const Point& centroid);
};

}  // namespace glioblastoma
