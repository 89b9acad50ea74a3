#pragma once

#include "experiment/experiment.hpp"
#include "posterior/observable.hpp"

namespace bbilo {

/// From the problem as it was stated, makes an Experiment's members and its whole problem.
void assemble(Experiment& experiment, Parameters parameters);

/// Throws InputError where the solver cannot do what the spec needs.
void check_abilities(const Experiment& experiment, const Abilities& abilities);

/// The message for a read outside the domain.
std::string outside_message(const Model& model, const Observable::Outside& outside);

}  // namespace bbilo
