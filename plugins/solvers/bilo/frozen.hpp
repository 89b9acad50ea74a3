#pragma once

#include "bilo/options/lower_level.hpp"
#include "bilo/pretrained.hpp"
#include "bilo/reduction/reduced_solver.hpp"
#include "bilo/reduction/reducer.hpp"
#include "posterior/linear_response.hpp"

namespace bbilo {

/// The lower level whose features stay frozen while chains run: a basis, its head, and the reduced head on top.
class Frozen final : public LowerLevel {
public:
    Frozen(Pretrained pretrained, const Context& context, SolverReport& report);

    /// `pretrained` has its rows, and the state has the rest.
    Frozen(Pretrained pretrained, const State& state);

    [[nodiscard]] Laplace laplace(Effort& effort) const override;
    bool review(const Positions& positions, const Context& context, SolverReport& report) override;
    bool refine(const Positions& positions, const Context& context, SolverReport& report) override;
    [[nodiscard]] std::unique_ptr<Forward> forward() const override;
    [[nodiscard]] std::unique_ptr<Forward> enriched(const Budget& budget) const override;
    [[nodiscard]] State save() const override;
    void describe(SolverReport& report) const override;
    [[nodiscard]] std::string obstacle() const override { return pretrained_.obstacle; }

private:
    [[nodiscard]] bool rough() const;
    [[nodiscard]] bool costly() const;
    [[nodiscard]] bool reducible() const;
    [[nodiscard]] std::shared_ptr<const LinearResponse> linear_response() const;
    Reduction reduced(const Context& context, SolverReport& report);
    void rebuild(const Review& review, std::optional<double> tighter, const Context& context, SolverReport& report);

    Pretrained pretrained_;
    Positions known_;  ///< Where warm-up or the audit found it hardest
    std::shared_ptr<const ReducedModel> model_;
    std::shared_ptr<const LinearResponse> response_;  ///< In the stead of a reduced head
};

}  // namespace bbilo
