#pragma once

#include "bilo/ladder.hpp"
#include "bilo/refinement.hpp"

namespace bbilo {

/// Finds the smallest reduced head that agrees with the whole head at positions that it was not built from.
/// `known` are positions that it must cover, besides draws from the normal approximation.
std::shared_ptr<const Rungs> reduce(const Solved& solved, const Positions& known, const Context& context,
                                    Effort& effort);

}  // namespace bbilo
