#include "bilo/review.hpp"

#include <algorithm>

namespace bbilo {

Review review_positions(const Solved& solved, const std::shared_ptr<const Rungs>& rungs, const Positions& positions,
                        Effort& effort) {
    const Problem& problem = solved.fit.problem();
    Witness fast(problem, std::make_unique<Ladder>(rungs));
    const auto& ladder = static_cast<const Ladder&>(fast.posterior().forward());
    struct Ranked {
        double excess = 0;
        const std::vector<double>* position = nullptr;
        Observation seen;
    };
    std::vector<Ranked> ranked;
    for (const auto& position : positions) {
        Observation seen = fast.at_position(position);
        ranked.push_back({!seen.solved     ? INFINITY
                          : rungs->reduced ? ladder.excess()
                                           : seen.loss,
                          &position, std::move(seen)});
    }
    std::ranges::stable_sort(ranked, std::greater{}, &Ranked::excess);
    const auto beyond =
        std::ranges::count_if(ranked, [&](const Ranked& r) { return r.excess > rungs->reduction.excess_limit; });
    ranked.resize(std::min<std::size_t>(ranked.size(), solved.fit.head.unknowns() > 500 ? 3 : 6));

    Review review;
    std::vector<Observation> reduced;
    for (Ranked& one : ranked) {
        review.hardest.push_back(*one.position);
        reduced.push_back(std::move(one.seen));
    }
    Witness whole(problem, std::make_unique<Track>(solved.fit));
    const auto truth = whole.at_positions(review.hardest);
    effort += ladder.effort();
    effort += whole.posterior().forward().effort();

    // These are the worst few of many, so they may be some times further off than the bulk.
    const double gap = gap_between(reduced, truth, solved.laplace).posterior;
    review.reduction_fails = rungs->reduced && (beyond > 0 || (std::isfinite(gap) && gap > 6 * enough));
    const double allowed =
        solved.largest_loss * std::pow(12 * enough / std::clamp(solved.error, enough / 30, enough), 2);
    review.features_fail =
        std::ranges::any_of(truth, [&](const Observation& seen) { return seen.loss > std::max(allowed, 1e-14); });
    return review;
}

}  // namespace bbilo
