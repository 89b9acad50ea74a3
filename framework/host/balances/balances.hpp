#pragma once

#include <bbilo/solver.hpp>

namespace bbilo {

/// Checks what must hold whatever the method: that each equation, as written, and each condition integrates to zero
/// over boxes of many sizes. A lost flux or pulse shows there, even if a second solver loses it too. `forward` holds
/// the solution at theta.
std::vector<Finding> balance_findings(const Problem& problem, Forward& forward, std::span<const double> theta,
                                      const Context& context);

}  // namespace bbilo
