#pragma once

#include "experiment/experiment.hpp"

// What the host needs to know of a domain whose ends move.
namespace bbilo {

/// The stated model, on a box that holds all that the domain covers in these members. `forward` holds the solution at
/// theta; it may be null where no end moves.
Model framed(const Experiment& experiment, std::span<const Member> members, Forward* forward,
             std::span<const double> theta);

bool has_moving_ends(const Model& model);

/// After a solver has failed: throws InputError if, at the inits, that is because two ends meet.
void check_collapse(const Experiment& experiment);

}  // namespace bbilo
