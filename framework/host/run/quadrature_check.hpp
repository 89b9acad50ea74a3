#pragma once

#include "run/derived.hpp"

namespace bbilo {

/// Both solvers share the rules for integrals and for reads that move, so the audit cannot see their error. This tries
/// finer rules at a few draws.
std::optional<Finding> quadrature_finding(const Experiment& experiment, const Checkpoint& checkpoint,
                                          const Watched& watched, const Context& context);

}  // namespace bbilo
