#pragma once

#include <bbilo/solver.hpp>

#include "bilo/options/options.hpp"

namespace bbilo {

/// The memory for the sizes that the spec sets. One that is left to the solver counts as small, since growth has a
/// bound of its own.
Footprint footprint_of(const Options& options, const Problem& problem, std::size_t forwards);

}  // namespace bbilo
