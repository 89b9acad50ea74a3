#pragma once

#include "refiner.hpp"

namespace bbilo::reference {

State saved(const Plan& plan);

/// Throws SolverError if the state does not fit the problem.
Plan loaded(const State& state, const Problem& problem);

}  // namespace bbilo::reference
