#pragma once

#include "bilo/refinement.hpp"

// Coefficients that change from cell to cell are beyond any smooth network, but the solutions over a posterior have few
// shapes. So on a lattice the features are stored, and pretrained on the reference solver's solutions. Chains meet
// Conditions 1 and 2 by the residual alone.
namespace bbilo {

/// Takes solutions around the mode until the head agrees with the reference solver at fresh draws.
Solved taught_lattice(const std::shared_ptr<const Recipe>& recipe, const Context& context, SolverReport& report);

/// The same again, with the solutions at these positions too.
Solved retaught_lattice(const Solved& before, const Positions& positions, const Context& context, SolverReport& report);

/// For one theta alone.
Solved taught_lattice_at(const std::shared_ptr<const Recipe>& recipe, const std::vector<double>& theta,
                         const Context& context, SolverReport& report);

}  // namespace bbilo
