#include "bilo/reduction/trial.hpp"

#include "bilo/options/thresholds.hpp"

#include <algorithm>

namespace bbilo {

using thresholds::enough;

double Score::room(double allowed) const {
    const double ratio = allowed / std::max(bulk, enough / 100);
    return ratio > 0 ? std::min(ratio, std::pow(ratio, thresholds::excess_power)) : 0;
}

Examiner::Examiner(const Solved& solved, const Test& test, const Budget& budget)
    : solved_(solved),
      test_(test),
      budget_(budget),
      head_(std::shared_ptr<void>(), &solved.head),
      solver_(std::make_shared<const ReducedModel>(ReducedModel{head_})),
      evaluator_(solved.head.problem(), solver_) {}

double Examiner::error_on(const TestDraws& draws, double hopeless, Signs& signs) {
    const double gradient_slack =
        solved_.head.system.unknowns() > thresholds::small_head ? thresholds::gradient_slack : 1;
    std::vector<Evaluation> seen;
    double error = 0;
    for (std::size_t k = 0; k < draws.positions.size(); ++k) {
        seen.push_back(evaluator_.at(draws.positions[k]));
        signs = {std::max(signs.excess, solver_.excess()), std::max(signs.residual, std::sqrt(solver_.effort().loss))};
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
    reduction.excess_limit = reduction.residual_limit = INFINITY;
    budget_.draw(4 * head->work() * (reduction.anchor_thetas.cols() + test_.bulk.positions.size()));
    solver_.adopt(std::make_shared<const ReducedModel>(
        ReducedModel{head_, std::move(reduction), std::move(head), std::move(readouts)}));
    Score score;
    score.error = score.bulk = error_on(test_.bulk, allowed, score.in_bulk);
    score.anywhere = score.in_bulk;
    constexpr double slack = thresholds::tail_slack;
    if (score.bulk <= allowed)
        score.error = std::max(score.bulk, error_on(test_.tails, slack * allowed, score.anywhere) / slack);
    return score;
}

}  // namespace bbilo
