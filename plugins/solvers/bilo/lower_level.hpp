#pragma once

#include "bilo/blueprint.hpp"
#include "bilo/accuracy.hpp"

namespace bbilo {

/// A trained network, as the chains meet it. Its hidden layers are either frozen or tuned at each step.
class LowerLevel {
public:
    virtual ~LowerLevel() = default;

    /// As in Solver.
    virtual bool review(const Positions& positions, const Context& context, SolverReport& report) = 0;
    [[nodiscard]] virtual std::unique_ptr<Forward> forward() const = 0;
    [[nodiscard]] virtual State save() const = 0;

    /// Adds the sizes chosen, and "estimated_error_sd".
    virtual void describe(SolverReport& report) const = 0;
};

}  // namespace bbilo
