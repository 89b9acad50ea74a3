#pragma once

#include "march.hpp"

namespace bbilo::reference {

/// A march that carries the derivative in each unknown along with the state, by the same stages. It keeps few of its
/// steps, so its memory does not grow with the stiffness.
std::unique_ptr<LatticeMarch> march_with_sensitivities(const Problem& problem, std::shared_ptr<const Tiling> tiling,
                                                       Pace pace, Budget budget);

}  // namespace bbilo::reference
