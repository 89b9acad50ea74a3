#pragma once

#include "experiment/experiment.hpp"
#include "run/checkpoint.hpp"

namespace bbilo {

/// How a finished run's draws fall among its modes.
class VisitedModes {
public:
    VisitedModes(const Experiment& experiment, const Checkpoint& checkpoint);

    /// Heaviest first. `log_density` is that of the densest, for a run from before modes were stored.
    [[nodiscard]] std::vector<ModeSummary> summaries(double log_density) const;

    /// A note where there are several, and a warning where their shares of the draws belie their weights.
    [[nodiscard]] std::vector<Finding> findings() const;

    /// The draws in the heaviest mode, as one chain.
    [[nodiscard]] Watched in_heaviest(const Watched& watched) const;

private:
    const Experiment& experiment_;
    const Checkpoint& checkpoint_;
    std::vector<std::size_t> labels_;  ///< Of each draw, chain after chain
    std::vector<double> shares_;
};

}  // namespace bbilo
