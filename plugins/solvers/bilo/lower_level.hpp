#pragma once

#include "bilo/accuracy.hpp"
#include "bilo/blueprint.hpp"

namespace bbilo {

/// A trained network, as the chains meet it. Its hidden layers are either frozen or tuned at each step.
class LowerLevel {
public:
    virtual ~LowerLevel() = default;

    /// As in Solver.
    virtual bool review(const Positions& positions, const Context& context, SolverReport& report) = 0;
    virtual bool refine(const Positions& /*positions*/, const Context& /*context*/, SolverReport& /*report*/) {
        return false;
    }
    [[nodiscard]] virtual std::unique_ptr<Forward> forward() const = 0;
    [[nodiscard]] virtual State save() const = 0;

    /// A wider network on fresh points, if this one was grown freely.
    [[nodiscard]] virtual std::unique_ptr<Forward> wider() const { return nullptr; }

    /// Adds the sizes chosen, and "estimated_error_sd".
    virtual void describe(SolverReport& report) const = 0;
};

}  // namespace bbilo
