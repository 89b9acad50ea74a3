#pragma once

#include "experiment/experiment.hpp"

#include <string>
#include <vector>

// The observations are set beside replicates drawn from the model, which suits every distribution.
namespace bbilo {

/// Of one statement that is not a process, at the position that a posterior last evaluated.
struct Residuals {
    Residuals(const Experiment& experiment, const Statement& statement, const Posterior& posterior);

    /// The normal score of each observation's rank among its replicates, with ties broken at random. Where the model
    /// is right they are independent and standard normal (Dunn and Smyth's quantile residuals).
    std::vector<double> scores;
    std::vector<double> fitted;

    /// From how far the log likelihood falls short. For normal errors, it is their root mean square over the stated sd.
    double size = 1;
    bool too_large = false;  ///< Beyond chance, and by enough to matter
    std::size_t worst = 0;   ///< The point with the greatest shortfall
};

/// Of residuals that are next to each other along a coordinate, in one experiment, with the other coordinates equal.
struct Neighbours {
    double correlation = 0;
    std::size_t pairs = 0;
};
Neighbours neighbours_along(const Statement& statement, const Points& points, std::span<const double> scores,
                            std::size_t axis);

/// The worst over the statements.
Misfit misfit_of(const Experiment& experiment, const Posterior& posterior);

}  // namespace bbilo
