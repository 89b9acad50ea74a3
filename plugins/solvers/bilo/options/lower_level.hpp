#pragma once

#include <bbilo/comparison.hpp>

namespace bbilo {

/// A trained network, as the chains meet it. Its hidden layers are either frozen or tuned at each step.
class LowerLevel {
public:
    virtual ~LowerLevel() = default;

    /// As in Solver.
    [[nodiscard]] virtual Laplace laplace(Effort& effort) const = 0;
    virtual bool review(const Positions& /*positions*/, const Context& /*context*/, SolverReport& /*report*/) {
        return false;
    }
    virtual bool refine(const Positions& /*positions*/, const Context& /*context*/, SolverReport& /*report*/) {
        return false;
    }
    [[nodiscard]] virtual std::unique_ptr<Forward> forward() const = 0;
    [[nodiscard]] virtual State save() const = 0;

    /// The same cells with more features, if it has cells.
    [[nodiscard]] virtual std::unique_ptr<Forward> enriched(const Budget& /*budget*/) const { return nullptr; }

    /// Where finite elements taught it its basis: those, made finer.
    [[nodiscard]] virtual std::unique_ptr<Forward> refined_teacher(const Context& /*context*/) const { return nullptr; }

    /// Adds the sizes chosen, and "estimated_error_sd".
    virtual void describe(SolverReport& report) const = 0;

    /// What kept it from its accuracy, and where. Empty if the spec's own settings did.
    [[nodiscard]] virtual std::string obstacle() const { return {}; }
};

}  // namespace bbilo
