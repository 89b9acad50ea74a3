#include "bilo/finetune/validation_set.hpp"

#include "bilo/head/continuation_solver.hpp"

#include <algorithm>

namespace bbilo {

ValidationSet::ValidationSet(Solved solved, Guide guide, const Context& context)
    : solved_(std::move(solved)), guide_(std::move(guide)) {
    ContinuationSolver solver(solved_.head, context.budget);
    Evaluator evaluator(problem(), solver);
    const std::vector<double> mode = unconstrain(problem(), solved_.head.theta);
    const Evaluation peak = evaluator.at(mode);
    Random random(context.seed, 0, 100);
    TestDraws around = test_draws(evaluator, solved_.laplace, peak.log_density, 4, random);
    positions_ = std::move(around.positions);
    truth_ = std::move(around.evaluations);
    positions_.insert(positions_.begin(), mode);
    truth_.insert(truth_.begin(), peak);
}

Vector ValidationSet::row_weights(const Block& block) const {
    const Head& head = solved_.head;
    Pointwise rows(problem(), block.expression, block.points);
    rows.set_theta(head.theta);
    for (std::size_t s = 0; s < rows.samples().size(); ++s)
        head.reader({rows.samples()[s], &block.points}, head.theta, head.weights)(rows.sample(s));
    rows.evaluate();
    return bbilo::row_weights(rows, block, guide_.axes, guide_.scales);
}

ValidationSet::Verdict ValidationSet::judge(Forward& forward) const {
    const auto seen = Evaluator(problem(), forward).at(positions_);
    const Distance distance = compare(seen, truth_, solved_.laplace);
    if (!std::ranges::all_of(seen, &Evaluation::solved)) return {INFINITY, INFINITY};
    return {probes(problem()).empty() ? distance.fields : distance.posterior,
            std::ranges::max(seen, {}, &Evaluation::loss).loss};
}

}  // namespace bbilo
