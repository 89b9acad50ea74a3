#pragma once

#include <bbilo/problem.hpp>
#include <bbilo/sampler.hpp>

namespace bbilo {

/// The sampler's chain. Where the posterior has a ridge that is straighter in the user's units than in logs and logits,
/// it moves in a Warp's coordinates, although the host sees only positions. Where parameters move a function's prior,
/// it moves in a Centring's. A chain on a target that drifts is left alone, and one without warm-up gets no Warp.
std::unique_ptr<Chain> warped_chain(const Sampler& sampler, const Problem& problem, Target& target,
                                    const Laplace& laplace, std::span<const double> position, std::size_t warmup,
                                    Random& random);

}  // namespace bbilo
