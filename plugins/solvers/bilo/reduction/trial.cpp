#include "bilo/reduction/trial.hpp"

#include "bilo/options/thresholds.hpp"

#include <algorithm>

namespace bbilo {

using thresholds::enough;

double Score::excess_limit(double allowed) const {
    const double room = allowed / std::max(bulk, enough / 100);
    return room > 0 ? bulk_excess * std::min(room, std::pow(room, thresholds::excess_power)) : 0;
}

Examiner::Examiner(const Solved& solved, const Test& test, const Budget& budget)
    : solved_(solved),
      test_(test),
      budget_(budget),
      head_(std::shared_ptr<void>(), &solved.head),
      solver_(std::make_shared<const ReducedModel>(ReducedModel{head_})),
      evaluator_(solved.head.problem(), solver_) {}

double Examiner::error_on(const TestDraws& draws, double hopeless, double& excess) {
    const double gradient_slack =
        solved_.head.system.unknowns() > thresholds::small_head ? thresholds::gradient_slack : 1;
    std::vector<Evaluation> seen;
    double error = 0;
    for (std::size_t k = 0; k < draws.positions.size(); ++k) {
        seen.push_back(evaluator_.at(draws.positions[k]));
        excess = std::max(excess, solver_.excess());
        const Distance distance = compare(seen, std::span(draws.evaluations).first(k + 1), solved_.laplace);
        error = std::max({distance.density, distance.posterior / gradient_slack,
                          2 * enough * distance.fields / thresholds::field_error});
        if (distance.failures > 0) return INFINITY;
        if (!(error * std::sqrt((k + 1.0) / draws.positions.size()) <= hopeless)) break;
    }
    return error;
}

Score Examiner::score(Reduction reduction, std::unique_ptr<ReducedHead> head, ReducedReadouts readouts,
                      double allowed) {
    reduction.escalates = false;
    reduction.excess_limit = INFINITY;
    budget_.draw(4 * head->work() * (reduction.anchor_thetas.cols() + test_.bulk.positions.size()));
    solver_.adopt(std::make_shared<const ReducedModel>(
        ReducedModel{head_, std::move(reduction), std::move(head), std::move(readouts)}));
    Score score;
    score.error = score.bulk = error_on(test_.bulk, allowed, score.bulk_excess);
    score.excess = score.bulk_excess;
    constexpr double slack = thresholds::tail_slack;
    if (score.bulk <= allowed)
        score.error = std::max(score.bulk, error_on(test_.tails, slack * allowed, score.excess) / slack);
    return score;
}

}  // namespace bbilo
