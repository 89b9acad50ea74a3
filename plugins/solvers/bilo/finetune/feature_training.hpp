#pragma once

#include "bilo/finetune/network_fit.hpp"

namespace bbilo {

/// Trains the hidden weights that a rung moves, by variable projection: the loss is what the best head leaves, summed
/// over the validation set's positions, so its gradient is the plain one at those heads.
NetworkFit train_features(const FitOptions& options, const NetworkFit& fit, const Rung& rung, const Context& context,
                          SolverReport& report);

}  // namespace bbilo
