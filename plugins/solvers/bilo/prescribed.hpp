#pragma once

#include "bilo/blueprint.hpp"
#include "bilo/yardstick.hpp"

namespace bbilo {

struct Prescribed {
    Solved solved;
    std::size_t depth = 1;
    std::size_t rung = 0;  ///< The highest that trained the features
};

/// Trains the spec's own network for use as a frozen basis. A width left unset grows until the head agrees with the
/// yardstick. Where the widest allowed does not, the fine-tuner's higher rungs train the features in turn.
Prescribed prescribed_head(const Options& options, const Yardstick& yardstick, const Context& context,
                           SolverReport& report);

}  // namespace bbilo
