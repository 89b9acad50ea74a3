#pragma once

#include "bilo/adapt/adaptive_solver.hpp"

namespace bbilo {

/// A Forward that adapts fresh cells in every solve, for solutions that no fixed cells can follow: the fast moments of
/// a relaxation oscillator, or jumps that pass each other. A solve depends on theta alone, and its gradient is that on
/// the cells that it chose.
class RemeshingSolver final : public Forward {
public:
    /// `formulation` serves wherever its cuts hold. A solve fails once it has taken `most_work`.
    RemeshingSolver(Mesher mesher, std::shared_ptr<const Formulation> formulation, double most_work);

    bool solve(std::span<const double> theta, std::span<double> values) override;
    void pullback(std::span<const double> weights, std::span<double> gradient) override;
    void tangent(std::span<const double> direction, std::span<double> change) override;
    Reader reader(const Probe& probe) override;
    [[nodiscard]] Effort effort() const override { return effort_; }

private:
    [[nodiscard]] Head adapt_at(const std::vector<double>& theta, const Budget& budget) const;

    Mesher mesher_;
    std::shared_ptr<const Formulation> formulation_;
    double most_work_;
    std::optional<ContinuationSolver> solver_;
    Effort effort_;
};

/// Answers by `first`, and by `second` where that fails, which counts as an escalation.
std::unique_ptr<Forward> with_fallback(std::unique_ptr<Forward> first, std::unique_ptr<Forward> second);

}  // namespace bbilo
