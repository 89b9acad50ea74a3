#pragma once

#include "diagnostics/shift.hpp"
#include "experiment/experiment.hpp"
#include "run/checkpoint.hpp"

#include <optional>
#include <vector>

namespace bbilo {

struct AuditResult {
    std::optional<Audit> figures;  ///< The worst mode's
    std::vector<Finding> findings;
    Positions to_refine;  ///< Draws in the modes where the solver is too coarse. They do not depend on the clock
};

/// At each mode, sets the solver against its auditor, and checks the balances of the equations and every condition.
/// Beyond what it takes to decide, it looks at further draws for about `seconds`.
AuditResult audit_run(const Experiment& experiment, const Checkpoint& checkpoint, const Watched& watched,
                      const Context& context, double seconds);

}  // namespace bbilo
