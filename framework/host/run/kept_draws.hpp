#pragma once

#include "run/checkpoint.hpp"

#include <vector>

namespace bbilo {

/// At most `most` draws of theta, evenly thinned. To solve at them, a solver that samples unknowns of its own needs
/// those too, and a run keeps only a spread of such draws.
std::vector<std::vector<double>> kept_draws(const Problem& problem, const Checkpoint& checkpoint, bool solving,
                                            std::size_t most);

/// 0 to `count` - 1, in an order whose every beginning is spread evenly over them: 0, 4, 2, 6, 1, 5, 3, 7.
std::vector<std::size_t> spread_order(std::size_t count);

}  // namespace bbilo
