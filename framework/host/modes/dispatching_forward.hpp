#pragma once

#include "modes/mixture.hpp"

#include <memory>

namespace bbilo {

/// Hands each solve to the Forward of the nearest mode. None of them may drift, or have latents.
std::unique_ptr<Forward> dispatching_forward(const Problem& problem, Mixture mixture,
                                             std::vector<std::unique_ptr<Forward>> forwards);

}  // namespace bbilo
