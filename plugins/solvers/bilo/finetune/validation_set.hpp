#pragma once

#include "bilo/head/global_head.hpp"
#include "bilo/head/solved.hpp"

namespace bbilo {

/// An accurate head, and what it gives around the mode. A network that the user prescribes learns its scales from it,
/// and is judged against it.
class ValidationSet {
public:
    ValidationSet(Solved solved, Guide guide, const Context& context);

    [[nodiscard]] const Solved& solved() const { return solved_; }
    [[nodiscard]] const Guide& guide() const { return guide_; }
    [[nodiscard]] const Problem& problem() const { return solved_.head.problem(); }
    [[nodiscard]] const Method& method() const { return solved_.head.formulation().method; }
    [[nodiscard]] const Basis& basis() const { return *solved_.head.system.slabs().front().basis(); }

    /// The mode first.
    [[nodiscard]] const Positions& positions() const { return positions_; }

    /// The weights that balance some rows of the model's own constraints, at the mode.
    [[nodiscard]] Vector row_weights(const Block& block) const;

    /// How far a Forward would move the posterior, in standard deviations, and its largest loss.
    struct Verdict {
        double error = 0;
        double largest_loss = 0;
    };
    [[nodiscard]] Verdict judge(Forward& forward) const;

private:
    Solved solved_;
    Guide guide_;
    Positions positions_;
    std::vector<Evaluation> truth_;
};

}  // namespace bbilo
