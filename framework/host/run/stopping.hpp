#pragma once

#include "diagnostics/draws.hpp"
#include "experiment/experiment.hpp"

// How many draws a chain to make, when the spec leaves that open.
namespace bbilo {

/// The first batch, which is long enough that its own diagnostics can be believed.
std::size_t first_goal(const Sampling& sampling);

/// The setting that ends sampling after these draws: "draws", "target_ess" or "max_draws". Empty if it must go on.
std::string reason_to_stop(const Sampling& sampling, const Watched& watched);

/// The total at which the targets should be met, within the cap.
std::size_t next_goal(const Sampling& sampling, const Watched& watched);

}  // namespace bbilo
