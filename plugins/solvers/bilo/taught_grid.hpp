#pragma once

#include "bilo/refinement.hpp"

#include <optional>

namespace bbilo {

/// With more unknowns than this, the solutions have too many shapes to collect.
inline constexpr std::size_t most_taught_unknowns = 8;

/// A front born at a corner needs thousands of sines, but its shapes over the posterior are few. This pretrains a grid
/// of features on the reference solver's solutions, and gives the head on them: chains still meet Conditions 1 and 2 by
/// the residual alone. Nothing, unless that head agrees with the reference solver at fresh draws.
/// `tolerance` is that solver's.
std::optional<Solved> taught_grid(const Fit& grown, double tolerance, const Context& context, Effort& effort);

}  // namespace bbilo
