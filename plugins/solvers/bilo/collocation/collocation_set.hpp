#pragma once

#include "bilo/collocation/feature_matrix.hpp"
#include "bilo/collocation/patches.hpp"

namespace bbilo {

/// The points of one residual in one slab, and the features of its samples there. Columns count from the start of the
/// slab's Window.
struct CollocationSet {
    std::shared_ptr<const Residual> residual;
    Points points;
    std::vector<double> measure;  ///< Quadrature weights, which sum to one over each patch
    std::vector<Patch> patches;
    std::vector<FeatureMatrix> samples;  ///< Each has an entry for each patch

    /// For an equation on local features: on each patch, its smoothest features times the root of the measure.
    std::vector<Matrix> tests;

    [[nodiscard]] Index first(std::size_t patch) const { return samples.front().entries[patch].first; }
    [[nodiscard]] Index count(std::size_t patch) const { return samples.front().entries[patch].count; }
};

/// Gauss points on each cell and face of a slab, for each residual that has any there.
std::vector<CollocationSet> collocate(const Formulation& formulation, const Window& window);

/// One of the formulation's residuals at given points, for a basis of one piece.
CollocationSet collocate(const Formulation& formulation, std::size_t residual, const Basis& basis, const Points& points,
                         const Vector& measure);

}  // namespace bbilo
