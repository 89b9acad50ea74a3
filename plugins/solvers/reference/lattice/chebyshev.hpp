#pragma once

#include "tiling.hpp"

#include <bbilo/solver.hpp>

namespace bbilo::reference {

/// A Forward that is right to about a hundredth, by the Runge-Kutta-Chebyshev scheme of second order (Sommeijer,
/// Shampine and Verwer, 1997). A step of s stages is stable over 0.65 s^2 along the negative axis, so the cost grows
/// only with the root of the diffusivity. Each solve carries the derivatives in all the unknowns with it.
std::unique_ptr<Forward> chebyshev_forward(const Problem& problem, std::shared_ptr<const Tiling> tiling, Budget budget);

}  // namespace bbilo::reference
