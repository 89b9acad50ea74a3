#pragma once

#include "diagnostics/draws.hpp"

namespace bbilo {

/// What importance weights say of draws from an approximation.
struct Importance {
    double ess = 0;  ///< Of the weights
    double pareto_k = NAN;
    double shift_sd = 0;   ///< How far weighting moves the worst mean, in sds
    double sd_change = 0;  ///< And the greatest relative change of an sd
};

/// The log weights are in the order of the watched series, and may have any constant added.
Importance weigh_draws(const Watched& watched, std::vector<double> log_weights);

Finding importance_finding(const Importance& importance, std::size_t draws);

}  // namespace bbilo
