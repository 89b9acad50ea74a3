#pragma once

#include <bbilo/comparison.hpp>

namespace bbilo {

/// Unconstrained draws from the prior, as a Latin hypercube: each parameter has one in each of `count` equally likely
/// ranges. A function whose coefficients are not identifiable keeps its start.
Positions prior_starts(const Problem& problem, std::size_t count, Random& random);

}  // namespace bbilo
