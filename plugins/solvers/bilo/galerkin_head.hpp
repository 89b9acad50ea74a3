#pragma once

#include "bilo/options/lower_level.hpp"
#include "bilo/pod/element_snapshots.hpp"
#include "elements/solver.hpp"

namespace bbilo {

/// A head on a POD of finite-element solutions. Condition 1 is the weak form's residual, tested by the modes themselves
/// at a few points, and Condition 2 is its adjoint. The elements supply snapshots, and never a likelihood.
class GalerkinHead final : public LowerLevel {
public:
    /// Across the posterior, or with a `theta` at that alone. The problem must outlive it.
    GalerkinHead(const Problem& problem, const std::optional<std::vector<double>>& theta, const Context& context,
                 SolverReport& report);
    GalerkinHead(const Problem& problem, const State& state);

    [[nodiscard]] Laplace laplace(Effort& effort) const override;
    bool review(const Positions& positions, const Context& context, SolverReport& report) override;
    bool refine(const Positions& positions, const Context& context, SolverReport& report) override;
    [[nodiscard]] std::unique_ptr<Forward> forward() const override;
    [[nodiscard]] std::unique_ptr<Forward> refined_teacher(const Context& context) const override;
    [[nodiscard]] State save() const override;
    void describe(SolverReport& report) const override;
    [[nodiscard]] std::string obstacle() const override;

private:
    void teach(const Positions& known, const Context& context, SolverReport& report);
    [[nodiscard]] Positions furthest(const Positions& positions) const;
    [[nodiscard]] double distance(const TestDraws& test, bool with_fields = false) const;

    const Problem& problem_;
    std::unique_ptr<elements::ElementSolver> teacher_;
    Laplace laplace_;
    std::shared_ptr<const PodSpace> space_;
    Positions known_;   ///< Where warm-up or the audit found it hardest
    double error_ = 0;  ///< Against the teacher
};

}  // namespace bbilo
