#pragma once

#include "diagnostics/draws.hpp"
#include "experiment/experiment.hpp"

#include <string>
#include <vector>

namespace bbilo {

inline constexpr double rhat_limit = 1.01;

/// A smaller effective size tells nothing of a posterior's shape.
inline constexpr double least_ess_to_judge = 100;

/// How many of the draws, warm-up aside, came from a transition that had each kind of trouble.
struct Troubles {
    std::size_t divergences = 0;
    std::size_t saturations = 0;
    std::size_t failed_solves = 0;
    std::size_t dead_ends = 0;  ///< Proposals without a density, by a sampler that follows no trajectory
};

/// The quantity with the least effective size, and the one with the greatest R-hat. An unknown one is the worst.
const Quantity& least_ess(std::span<const Quantity> quantities);
const Quantity& greatest_rhat(std::span<const Quantity> quantities);

/// Whether the draws can be trusted as draws: R-hat, effective size, modes, tails, divergences, tree depth, failed
/// solves.
std::vector<Finding> sampling_findings(const Watched& watched, const Troubles& troubles, const Sampling& sampling);

/// What the data leave open: parameters that they do not inform, fix only in combination, or press against a bound.
std::vector<Finding> identification_findings(const Problem& problem, const Watched& watched);

/// Residuals far beyond the stated noise or with a pattern, at the position that `posterior` last evaluated.
std::vector<Finding> residual_findings(const Experiment& experiment, const Posterior& posterior);

/// "ok", "warning" or "failed".
std::string verdict_of(const std::vector<Finding>& findings);

}  // namespace bbilo
