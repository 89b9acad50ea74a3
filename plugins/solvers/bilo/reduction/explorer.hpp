#pragma once

#include "bilo/head/continuation_solver.hpp"
#include "bilo/reduction/snapshots.hpp"

#include <deque>

namespace bbilo {

/// Solves the whole head across the posterior, and keeps a snapshot of each solution. It works in a fixed number of
/// lanes, so that what it finds does not depend on the threads.
class Explorer {
public:
    /// Solves at the mode. `stream` names its random draws. The other arguments must outlive it.
    Explorer(const Solved& solved, std::uint64_t stream, const Context& context, const Budget& budget);

    [[nodiscard]] const Evaluation& peak() const { return peak_; }

    /// These need a peak that was solved. Positions that cannot be solved are left out.
    TestDraws draw(std::size_t count);
    TestDraws visit(const Positions& positions);
    [[nodiscard]] const Snapshots& snapshots() const { return snapshots_.value(); }

    [[nodiscard]] const Readouts& readouts() { return lanes_.front().solver.readouts(); }
    [[nodiscard]] Effort effort() const;

private:
    struct Lane {
        Lane(const Head& head, const Budget& budget, Random random);

        ContinuationSolver solver;
        Evaluator evaluator;
        Random random;
        TestDraws found;
        std::vector<Snapshot> taken;
    };

    TestDraws in_lanes(const std::function<void(Lane&, std::size_t number)>& work);

    const Laplace& laplace_;
    const Context& context_;
    std::deque<Lane> lanes_;
    Evaluation peak_;
    std::optional<Snapshots> snapshots_;
};

}  // namespace bbilo
