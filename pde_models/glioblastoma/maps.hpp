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
    bbilo::Expr density;
};

/// The posterior when t = 1, with a value for each cell.
struct Maps {
    /// From at most `most` draws.
    Maps(const Tumour& tumour, bbilo::Results& results, std::size_t most);

    std::size_t draws = 0;  ///< With none, the maps are empty
    std::vector<double> mean;
    std::vector<double> sd;
    std::vector<double> infiltration;  ///< The probability that the density passes the margin's

    /// At the MAP: the density, and what the likelihood expects of the two regions, which lie where that passes 1/2.
    std::vector<double> mode;
    std::vector<double> whole;
    std::vector<double> core;
};

/// The maps as NIfTI on the segmentation's voxels, and the regions' Dice scores.
void deliver(const Tumour& tumour, bbilo::Results& results, bbilo::Deliverables& made);

/// The paper's overlay of the segmentation, the MAP's regions and the margin; and the maps.
void draw(const Tumour& tumour, bbilo::Results& results, bbilo::Panels& panels);

}  // namespace glioblastoma
