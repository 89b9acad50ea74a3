#pragma once

#include "bilo/head/solved.hpp"
#include "bilo/reduction/reduced_solver.hpp"

namespace bbilo {

/// Where a reduction is tried: at fresh draws, and at the hardest positions that chains have met.
struct Test {
    TestDraws bulk;
    TestDraws tails;
};

/// The greatest signs of error that a reduced head gave at some draws.
struct Signs {
    double excess = 0;
    double residual = 0;
};

/// What a trial shows of a reduced head.
struct Score {
    double error = INFINITY;  ///< In posterior standard deviations. Where it is too large, it may be incomplete
    double bulk = INFINITY;   ///< The same without the tails
    Signs in_bulk;
    Signs anywhere;

    /// How many times greater a sign is than in the bulk, where the error is `allowed`. The error goes as the sign or
    /// as its square, depending on the problem; this takes it to be nearer the worse.
    [[nodiscard]] double room(double allowed) const;
};

/// Compares reduced heads with the whole head.
class Examiner {
public:
    /// All must outlive it.
    Examiner(const Solved& solved, const Test& test, const Budget& budget);

    /// It gives up once the error cannot come under `allowed`.
    Score score(Reduction reduction, std::unique_ptr<ReducedHead> head, ReducedReadouts readouts, double allowed);

private:
    double error_on(const TestDraws& draws, double hopeless, Signs& signs);

    const Solved& solved_;
    const Test& test_;
    const Budget& budget_;
    std::shared_ptr<const Head> head_;
    ReducedSolver solver_;
    Evaluator evaluator_;
};

}  // namespace bbilo
