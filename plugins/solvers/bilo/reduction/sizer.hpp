#pragma once

#include "bilo/reduction/trial.hpp"

namespace bbilo {

/// Over all time at once, a shift in phase hardly shows in the residual, so a projected head has false minima that a
/// few draws miss.
bool may_slip(const Head& head);

/// Tries projected heads on one set of directions.
class Sizer {
public:
    /// `whole_work` is that of a solve of the whole head. The rest must outlive it.
    Sizer(const Solved& solved, const Readouts& readouts, double whole_work, Examiner& examiner);

    /// Gives a reduction the least rank that passes the test, and then the fewest rows. False if no rank does.
    /// `slack` multiplies what errors are allowed.
    bool choose(Reduction& reduction, SampledJacobian rows, double slack);

    /// Of an iteration of the last reduced head that passed.
    [[nodiscard]] double work() const { return work_; }

    /// True if a smaller head erred badly at an excess that the chosen one has as a rule: its errors would go unseen.
    [[nodiscard]] bool blind(const Reduction& chosen) const { return harmful_excess_ < chosen.excess_limit; }

    /// True if, in the last choice, the second half of the directions hardly lowered the error.
    [[nodiscard]] bool stalled() const { return last_error_ > 0.6 * halfway_error_; }

private:
    [[nodiscard]] Index trusted_rank() const;
    bool passes(Reduction& reduction, const std::vector<DenseBlock>& blocks, double allowed);

    const Solved& solved_;
    double whole_work_;
    const Readouts& whole_readouts_;
    Examiner& examiner_;
    std::optional<ReducedReadouts> readouts_;
    double last_error_ = INFINITY;
    double halfway_error_ = INFINITY;
    double excess_limit_ = 0;
    double harmful_excess_ = INFINITY;  ///< The least at which a trial erred by more than an escalation's worth
    double headroom_ = 0;               ///< The least harmful excess, over the last passing head's in the bulk
    double work_ = 0;
};

}  // namespace bbilo
