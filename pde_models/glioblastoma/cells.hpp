#pragma once

#include "anatomy.hpp"

namespace glioblastoma {

/// What the equation and the data have in each cell of the model's lattice.
struct Cells {
    /// On the anatomy's own voxels, or on cubes of `side` millimetres from the tissue image's first corner.
    Cells(const Anatomy& anatomy, std::optional<double> side);

    /// The same on larger cells.
    [[nodiscard]] Cells coarsened(double side) const;

    /// Whether a cell gives a row of data: half of it or more is observed tissue.
    [[nodiscard]] bool has_row(std::size_t cell) const { return observed[cell] > 0.499F; }

    Grid grid;
    Point seed;
    Image conductance;  ///< kappa
    Image fraction;     ///< The smoothed white and grey matter together
    Image observed;     ///< The share that is tissue, and not ignored
    Image known;        ///< The share that is not ignored
    Image whole;        ///< The share that is tumour
    Image core;

private:
    void average_onto(const Grid& cubes);
};

/// phi is the fraction of tissue and this, which keeps the equation defined outside it.
inline constexpr double least_fraction = 0.001;

}  // namespace glioblastoma
