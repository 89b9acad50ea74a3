#pragma once

#include "bilo/head/residual_system.hpp"
#include "neural/collocation.hpp"

// Heads on a basis of one piece: a network's last layer, or POD. They are solved over all time at once.
namespace bbilo {

/// Where a solution grows from a small seed, so do its errors, and plain least squares would trade a small residual
/// early for a large error late. So a row counts relative to the solution's size at its time.
class CausalWeights {
public:
    CausalWeights() = default;

    /// From the solution's size at some rising times.
    CausalWeights(const Coordinate& time, std::span<const double> times, const Vector& sizes);

    [[nodiscard]] Vector at(const Points& points) const;

private:
    Coordinate time_;
    std::vector<double> logarithms_;  ///< At even steps, or none
};

/// What an accurate solution tells a global basis.
struct Guide {
    Axes axes;  ///< Stretched where it has a thin layer
    Resolution resolution;
    std::vector<double> means;   ///< Of each field
    std::vector<double> scales;  ///< How much each varies
    CausalWeights causal;
};

Guide guide_from(const Head& head);

/// Points spread over the mapped axes. The first is the domain's first corner, where a fast transient has its full
/// size.
Points spread_over(const Model& model, const Axes& axes);

/// How much each column of values varies. One that is zero, or the others' rounding error, keeps its old scale.
std::vector<double> scales_of(const Matrix& values, std::vector<double> scales);

/// The fields, one a column.
Matrix fields_at(const Head& head, const Points& points);

/// Points for each residual. `borrowed` ones are for other features than the basis's, and must not favour it.
std::vector<Block> place_rows(const Formulation& formulation, const Basis& basis, const Axes& axes,
                              const Resolution& resolution, bool borrowed = false);

/// With a block of points for each residual. It is neither balanced nor solved.
Head global_head(std::shared_ptr<const Formulation> formulation, std::shared_ptr<const Basis> basis,
                 const std::vector<Block>& blocks, std::vector<double> theta, Vector weights);

std::vector<Block> blocks_of(const Head& head);

/// Weights the rows, and sets the ridge, for where the head stands. Both then stay fixed as theta moves, so that the
/// least-squares problem is one smooth function of theta. `whitened` says that the features are about orthonormal.
void balance(Head& head, const Guide& guide, const std::vector<double>& scales, bool whitened = false);

/// The paper's residual loss: the sum of the constraints' mean squares, in the user's units.
double unweighted_loss(const Head& head);

/// Its points, their weights and the ridge.
void save_global(State& state, const Head& head);
Head load_global(std::shared_ptr<const Formulation> formulation, std::shared_ptr<const Basis> basis,
                 const State& state);

}  // namespace bbilo
