#pragma once

#include "bilo/head/solved.hpp"
#include "bilo/reduction/reduced_solver.hpp"

namespace bbilo {

/// Finds the smallest reduced head that agrees with the whole head at positions that it was not built from; its rank
/// is 0 if there is none. `known` are positions that it must cover, besides draws from the normal approximation.
Reduction reduce(const Solved& solved, const Positions& known, const Context& context, Effort& effort);

/// What warm-up positions show of a frozen basis.
struct Review {
    Positions hardest;  ///< Those where the reduced head's estimated error is largest
    bool reduction_fails = false;
    bool often_escalates = false;  ///< So that another reduction would save more than it costs
    bool features_fail = false;    ///< The whole head's residual there is far above any that was judged
};

Review review_positions(const Solved& solved, const std::shared_ptr<const ReducedModel>& model,
                        const Positions& positions, const Budget& budget, Effort& effort);

}  // namespace bbilo
