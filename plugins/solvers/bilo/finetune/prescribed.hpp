#pragma once

#include "bilo/finetune/network_spec.hpp"
#include "bilo/finetune/validation_set.hpp"

namespace bbilo {

struct Prescribed {
    Solved solved;
    State network;         ///< Its NetworkSpec, its weights and its "mix"
    std::size_t rung = 0;  ///< The highest that trained the features
};

/// Trains the spec's own network for use as a frozen basis. A width left unset grows until the head agrees with the
/// validation set. Where the widest allowed does not, the fine-tuner's higher rungs train the features in turn.
Prescribed prescribed_head(const Options& options, const ValidationSet& validation, const Context& context,
                           SolverReport& report);

}  // namespace bbilo
