#pragma once

#include "bilo/refinement.hpp"

namespace bbilo {

/// A freely grown network, and what it gives around the mode. A network that the user prescribes is judged against it.
class Yardstick {
public:
    Yardstick(Solved solved, const Context& context);

    [[nodiscard]] const Solved& solved() const { return solved_; }
    [[nodiscard]] const Problem& problem() const { return solved_.fit.problem(); }

    /// The mode first.
    [[nodiscard]] const Positions& positions() const { return positions_; }

    /// How far a Forward would move the posterior, in standard deviations, and its largest loss.
    struct Verdict {
        double error = 0;
        double largest_loss = 0;
    };
    [[nodiscard]] Verdict judge(std::unique_ptr<Forward> forward) const;

private:
    Solved solved_;
    Positions positions_;
    std::vector<Observation> truth_;
};

}  // namespace bbilo
