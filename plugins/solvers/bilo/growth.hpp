#pragma once

#include "bilo/fit.hpp"

// Training of one hidden layer by growth. Candidate units are drawn with frequencies that the collocation points
// resolve, so none can cheat between them, and those that lower the local operator loss most are kept.
namespace bbilo {

/// A first small network, with constant outputs.
Fit seed_fit(const std::shared_ptr<const Recipe>& recipe, const Axes& axes, std::vector<Constraint> constraints,
             std::vector<double> theta, std::size_t most_width);

/// The fit with another emphasis, at the same solution but not yet solved again.
Fit emphasised(Fit fit, Emphasis emphasis);

/// The widest that a fit's network may grow, within the time and memory that a run can spare.
std::size_t widest(const Fit& fit);

/// The width after the next round of growth.
std::size_t next_width(const Fit& fit);

/// The fit with more units and new points, at the same solution but not yet solved again. The units are chosen for
/// Condition 1, and for Condition 2 along each column of `directions`.
Fit grow(const Fit& fit, std::size_t width, const Matrix& directions = {});

/// Whether a round of growth from here takes long enough for a checkpoint to hold the fit.
bool worth_keeping(const Fit& fit);

/// A grown fit with its network, on the model's own constraints. Loading leaves the head to be factorised.
State save_grown(const Fit& fit);
Fit load_grown(const std::shared_ptr<const Recipe>& recipe, const State& state);

}  // namespace bbilo
