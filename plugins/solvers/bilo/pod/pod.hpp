#pragma once

#include "bilo/head/global_head.hpp"
#include "bilo/head/solved.hpp"

// Coefficients that change from cell to cell are beyond any smooth features, but the solutions over a posterior have
// few shapes. So the basis can be a proper orthogonal decomposition (POD) of the reference solver's solutions. Chains
// still meet Conditions 1 and 2 by the residual alone.
namespace bbilo {

struct PodOptions {
    Method method;
    std::optional<double> collocation;         ///< Rows in the interior, where the user has set them
    std::optional<std::size_t> most_features;  ///< Likewise
    std::optional<Guide> grid;                 ///< Where the features are stored, unless the model has a lattice
};

/// Takes solutions around the mode until the head agrees with the reference solver at fresh draws.
Solved pretrain_pod(const PodOptions& options, const Context& context, SolverReport& report);

/// The same again, with the solutions at these positions too.
Solved pretrain_pod(const PodOptions& options, const Solved& before, const Positions& positions, const Context& context,
                    SolverReport& report);

/// For one theta alone.
Solved pretrain_pod_at(const PodOptions& options, const std::vector<double>& theta, const Context& context,
                       SolverReport& report);

}  // namespace bbilo
