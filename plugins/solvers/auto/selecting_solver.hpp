#pragma once

#include "choice.hpp"

namespace bbilo::selection {

/// Hands the work to the candidate that should finish sooner, and to the other if that one fails later.
std::unique_ptr<Solver> selecting_solver(Candidates candidates);

/// Hands all the work to a solver that the spec's settings have selected.
std::unique_ptr<Solver> selected_solver(std::unique_ptr<Solver> solver, std::string name, std::string reason);

}  // namespace bbilo::selection
