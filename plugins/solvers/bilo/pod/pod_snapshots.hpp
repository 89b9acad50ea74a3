#pragma once

#include "bilo/pod/pod.hpp"

namespace bbilo {

/// A teacher's solutions, from which features are made. The teacher must outlive it, and when it is made holds the
/// solution at the mode, which is the first snapshot.
class PodSnapshots {
public:
    virtual ~PodSnapshots() = default;

    /// Adds the teacher's present solution.
    virtual void take() = 0;

    /// The head on features from the snapshots so far, solved at `theta`, which is the mode's.
    [[nodiscard]] virtual Head head(const std::vector<double>& theta) const = 0;
};

std::unique_ptr<PodSnapshots> lattice_snapshots(const PodOptions& options, const Solver& reference, Forward& teacher);
std::unique_ptr<PodSnapshots> grid_snapshots(const PodOptions& options, Forward& teacher);

/// The features among a solver's saved state, which are its keys "grid.*". Empty if there are none.
State pod_in(const State& state);

/// Large features on a lattice are saved without their numbers, and are made again by solving at the same thetas.
/// Any others pass through both unchanged.
State abridged(State stored);
State restored(const Problem& problem, State stored);

std::shared_ptr<const Basis> pod_basis(const Model& model, const Axes& axes, const State& stored);

/// Features from solutions, one a column, of which the first `fields` are at the mode: those themselves, then at most
/// `most` principal directions of what they leave of the others.
Matrix pod_modes(const Matrix& snapshots, Index fields, Index most);

/// The balanced head on stored features, standing at the solution at the mode, whose fields were divided by the guide's
/// scales.
Head pod_head(const Method& method, const Guide& guide, const State& stored, const std::vector<double>& theta);

}  // namespace bbilo
