#pragma once

#include "modes/mixture.hpp"

namespace bbilo {

/// The sampler's chain on a posterior with several modes. After each transition it proposes a hop to the like place in
/// another mode, by the affine map between their normal approximations (Wang, Jones and Meng's Warp-U). The sampler
/// sees every mode in the first one's coordinates, so one step size and one metric serve them all.
std::unique_ptr<Chain> hopping_chain(const Sampler& sampler, Mixture mixture, Target& target,
                                     std::span<const double> position, std::size_t warmup, Random& random);

}  // namespace bbilo
