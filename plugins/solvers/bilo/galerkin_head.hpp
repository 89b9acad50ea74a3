#pragma once

#include "bilo/options/lower_level.hpp"
#include "bilo/pod/element_snapshots.hpp"
#include "bilo/pod/polynomial_head.hpp"
#include "elements/solver.hpp"

namespace bbilo {

/// A head on a POD of finite-element solutions. Condition 1 is the weak form's residual, tested within the POD, and
/// Condition 2 is its adjoint. The elements supply snapshots, and never a likelihood.
class GalerkinHead final : public LowerLevel {
public:
    /// Across the posterior, or with a `theta` at that alone. The teacher is bound, and not yet prepared.
    GalerkinHead(elements::ElementSolver teacher, const std::optional<std::vector<double>>& theta,
                 const Context& context, SolverReport& report);
    GalerkinHead(elements::ElementSolver teacher, const State& state);

    [[nodiscard]] Laplace laplace(Effort& effort) const override;
    bool review(const Positions& positions, const Context& context, SolverReport& report) override;
    bool refine(const Positions& positions, const Context& context, SolverReport& report) override;
    [[nodiscard]] std::unique_ptr<Forward> forward() const override;
    [[nodiscard]] std::unique_ptr<Forward> refined_teacher(const Context& context) const override;
    [[nodiscard]] State save() const override;
    void describe(SolverReport& report) const override;
    [[nodiscard]] std::string obstacle() const override;

private:
    class Lessons;

    /// Without the polynomials.
    [[nodiscard]] std::unique_ptr<Forward> head() const;

    void teach(const Positions& known, const Context& context, SolverReport& report);
    void improve(Lessons& lessons, double cutoff, const TestDraws& at_mode, const Context& context);
    void interpolate(Positions draws, const Context& context);
    bool serves(const Positions& far, const Context& context, SolverReport& report);
    [[nodiscard]] Positions fresh_draws(Random& random) const;
    [[nodiscard]] Positions furthest(const Positions& positions) const;
    [[nodiscard]] double distance(const TestDraws& test, bool with_fields = false) const;

    const Problem& problem_;
    elements::ElementSolver teacher_;
    Laplace laplace_;
    std::shared_ptr<const PodSpace> space_;
    std::shared_ptr<const PolynomialHead> polynomials_;  ///< Or null
    Positions known_;                                    ///< Where warm-up or the audit found it hardest
    double error_ = 0;                                   ///< Against the teacher
};

}  // namespace bbilo
