#pragma once

#include <bbilo/tuning.hpp>

namespace bbilo {

/// Gauss-Newton for a singular objective whose residuals can all but vanish, until the loss is at most `goal`. The
/// damping is in proportion to the loss (Yamashita and Fukushima 2001). Each Jacobian serves several steps, and the
/// first is the one that the objective holds, if any. An iteration is the work on one Jacobian.
Outcome levenberg_marquardt(Objective& objective, std::span<double> weights, double goal, std::size_t limit);

}  // namespace bbilo
