#pragma once

#include "anatomy.hpp"

#include <bbilo/lattice.hpp>
#include <bbilo/results.hpp>

namespace glioblastoma {

/// The density at the edge of the infiltration.
inline constexpr double margin_density = 0.01;

/// What the model keeps for its results.
struct Tumour {
    Anatomy anatomy;
    bbilo::Lattice lattice;
    Image fraction;  ///< Of tissue, in each cell of the lattice
    bbilo::Expr density;
    std::array<bbilo::Expr, 2> thresholds;  ///< Of the whole tumour and the core, unless the likelihood has its own
    std::vector<bbilo::Finding> findings;   ///< About the images
};

/// The posterior when t = 1, with a value for each voxel of the anatomy. It is zero outside the tissue.
struct Maps {
    /// From at most `most` draws.
    Maps(const Tumour& tumour, bbilo::Results& results, std::size_t most);

    std::size_t draws = 0;  ///< With none, the maps are empty
    Image mean;
    Image sd;
    Image infiltration;  ///< The probability that the density passes the margin's

    /// At the MAP: the density, and for each of the two regions a number that passes 1/2 within it.
    Image mode;
    Image whole;
    Image core;
};

/// The maps as NIfTI on the segmentation's voxels, with the scores and the findings.
void deliver(const Tumour& tumour, bbilo::Results& results, bbilo::Deliverables& made);

/// The paper's overlay of the segmentation, the MAP's regions and the margin; the scores; and the maps.
void draw(const Tumour& tumour, bbilo::Results& results, bbilo::Panels& panels);

}  // namespace glioblastoma
