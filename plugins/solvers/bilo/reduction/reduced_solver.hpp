#pragma once

#include "bilo/head/continuation_solver.hpp"
#include "bilo/reduction/reduced_head.hpp"
#include "bilo/reduction/reduced_system.hpp"

namespace bbilo {

/// What the chains share once the basis is frozen.
struct ReducedModel {
    std::shared_ptr<const Head> head;
    Reduction reduction;
    std::unique_ptr<const ReducedHead> reduced;  ///< These two are empty if the rank is 0
    std::optional<ReducedReadouts> readouts;
};

std::shared_ptr<const ReducedModel> reduced_model(Head head, Reduction reduction);

/// The Forward of a frozen basis: the reduced head, and the whole head where that is not accurate enough.
class ReducedSolver final : public Forward {
public:
    explicit ReducedSolver(std::shared_ptr<const ReducedModel> model);

    /// Goes over to another reduction of the same head. Readers stay good.
    void adopt(std::shared_ptr<const ReducedModel> model);

    bool solve(std::span<const double> theta, std::span<double> values) override;
    void pullback(std::span<const double> weights, std::span<double> gradient) override;
    void tangent(std::span<const double> direction, std::span<double> change) override;
    Reader reader(const Probe& probe) override;
    [[nodiscard]] Effort effort() const override;

    /// The reduced head's estimate of its error at the last solve.
    [[nodiscard]] double excess() const { return excess_; }

private:
    bool solve_reduced(std::span<const double> theta);
    bool solve_whole(std::span<const double> theta, bool reduced_is_near);
    void expand();

    std::shared_ptr<const ReducedModel> model_;
    std::unique_ptr<ReducedHead> reduced_;
    std::optional<ReducedReadouts> readouts_;
    std::optional<ContinuationSolver> whole_;  ///< Made when first needed: its work space is large
    bool escalated_ = false;
    double excess_ = 0;
    Effort effort_;
    std::vector<double> theta_;
    Vector weights_;
    Vector spare_;  ///< As long as the reduced weights
};

}  // namespace bbilo
