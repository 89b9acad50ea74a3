#pragma once

#include "diagnostics/draws.hpp"
#include "experiment/experiment.hpp"

// How many draws a chain to make, when the spec leaves that open.
namespace bbilo {

/// The first batch, which is long enough that its own diagnostics can be believed.
std::size_t first_goal(const Sampling& sampling);

/// The total at which the targets should be met; the draws so far if they are met, or if the cap is reached.
std::size_t next_goal(const Sampling& sampling, const Watched& watched);

}  // namespace bbilo
