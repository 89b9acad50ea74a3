#include "bilo/options/thresholds.hpp"
#include "bilo/reduction/reducer.hpp"

#include <algorithm>

namespace bbilo {

Review review_positions(const Solved& solved, const std::shared_ptr<const ReducedModel>& model,
                        const Positions& positions, const Budget& budget, Effort& effort) {
    using thresholds::enough;
    const Problem& problem = solved.head.problem();
    ReducedSolver fast(model);
    Posterior posterior(problem, borrowed(fast));
    std::vector<std::pair<double, const std::vector<double>*>> ranked;
    double escalating = 0;
    for (const auto& position : positions) {
        budget.draw(0);
        const double before = fast.effort().work;
        const bool found = std::isfinite(posterior.log_density(position, {}));
        ranked.emplace_back(!found ? INFINITY : model->reduced ? fast.excess() : fast.effort().loss, &position);
        if (ranked.back().first > model->reduction.excess_limit) escalating += fast.effort().work - before;
    }
    std::ranges::stable_sort(ranked, std::greater{}, [](const auto& one) { return one.first; });
    ranked.resize(std::min<std::size_t>(ranked.size(), solved.head.system.unknowns() > 500 ? 3 : 6));

    Review review;
    for (const auto& [excess, position] : ranked) review.hardest.push_back(*position);
    ContinuationSolver whole(solved.head, budget);
    const auto truth = Evaluator(problem, whole).at(review.hardest);
    const double gap = compare(Evaluator(problem, fast).at(review.hardest), truth, solved.laplace).posterior;
    effort += fast.effort();
    effort += whole.effort();

    // These are the worst few of many, so they may be some times further off than the bulk.
    review.reduction_fails = model->reduced && std::isfinite(gap) && gap > 6 * enough;
    // A second reduction takes more work than the first, but trajectories also escalate more often than their ends.
    review.often_escalates =
        model->reduced && escalating * thresholds::solves_a_run > model->reduction.work * positions.size();
    const double room = problem.model.on_lattice() ? thresholds::pod_tail_room
                                                   : 12 * enough / std::clamp(solved.error, enough / 30, enough);
    const double allowed = solved.largest_loss * room * room;
    review.features_fail =
        std::ranges::any_of(truth, [&](const Evaluation& seen) { return seen.loss > std::max(allowed, 1e-14); });
    return review;
}

}  // namespace bbilo
