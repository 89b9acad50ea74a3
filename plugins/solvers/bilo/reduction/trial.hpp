#pragma once

#include "bilo/head/solved.hpp"
#include "bilo/reduction/reduced_solver.hpp"

namespace bbilo {

/// Where a reduction is tried: at fresh draws, and at the hardest positions that chains have met.
struct Test {
    TestDraws bulk;
    TestDraws tails;
};

/// What a trial shows of a reduced head.
struct Score {
    double error = INFINITY;  ///< In posterior standard deviations. Where it is too large, it may be incomplete
    double bulk = INFINITY;   ///< The same without the tails
    double bulk_excess = 0;   ///< The greatest at any draw
    double excess = 0;        ///< With the tails

    /// The excess at which the error would be `allowed`. It goes as the excess or as its square, depending on the
    /// problem; this takes it to be nearer the worse.
    [[nodiscard]] double excess_limit(double allowed) const;
};

/// Compares reduced heads with the whole head.
class Examiner {
public:
    /// All must outlive it.
    Examiner(const Solved& solved, const Test& test, const Budget& budget);

    /// It gives up once the error cannot come under `allowed`.
    Score score(Reduction reduction, std::unique_ptr<ReducedHead> head, ReducedReadouts readouts, double allowed);

private:
    double error_on(const TestDraws& draws, double hopeless, double& excess);

    const Solved& solved_;
    const Test& test_;
    const Budget& budget_;
    std::shared_ptr<const Head> head_;
    ReducedSolver solver_;
    Evaluator evaluator_;
};

}  // namespace bbilo
