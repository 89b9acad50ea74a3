#pragma once

#include "bilo/ladder.hpp"
#include "bilo/refinement.hpp"

namespace bbilo {

/// What warm-up positions show of a frozen network.
struct Review {
    Positions hardest;  ///< Those where the reduced head's estimated error is largest
    bool reduction_fails = false;
    bool features_fail = false;  ///< The whole head's residual there is far above any that was judged
};

Review review_positions(const Solved& solved, const std::shared_ptr<const Rungs>& rungs, const Positions& positions,
                        Effort& effort);

}  // namespace bbilo
