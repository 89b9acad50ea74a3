#include "bilo/reduction/explorer.hpp"

namespace bbilo {
namespace {

constexpr std::size_t lane_count = 2;

}  // namespace

Explorer::Lane::Lane(const Head& head, const Budget& budget, Random random)
    : solver(head, budget), evaluator(head.problem(), solver), random(random) {}

Explorer::Explorer(const Solved& solved, std::uint64_t stream, const Context& context, const Budget& budget)
    : laplace_(solved.laplace), context_(context) {
    Lane& first = lanes_.emplace_back(solved.head, budget, Random(context.seed, 0, 3 + stream));
    peak_ = first.evaluator.at(unconstrain(solved.head.problem(), solved.head.theta));
    if (!peak_.solved) return;
    Snapshot mode(first.solver.head(), laplace_, first.random);
    snapshots_.emplace(first.solver.head().system, std::move(mode));
    while (lanes_.size() < lane_count)
        lanes_.emplace_back(first.solver.head(), budget, Random(context.seed, lanes_.size(), 3 + stream));
}

TestDraws Explorer::in_lanes(const std::function<void(Lane&, std::size_t)>& work) {
    context_.parallel(lanes_.size(), [&](std::size_t number) { work(lanes_[number], number); });
    TestDraws all;
    for (Lane& lane : lanes_) {
        TestDraws own = std::exchange(lane.found, {});
        std::ranges::move(own.positions, std::back_inserter(all.positions));
        std::ranges::move(own.evaluations, std::back_inserter(all.evaluations));
        for (Snapshot& snapshot : std::exchange(lane.taken, {})) snapshots_.value().add(std::move(snapshot));
    }
    return all;
}

TestDraws Explorer::draw(std::size_t count) {
    return in_lanes([&](Lane& lane, std::size_t number) {
        // Draws on one sphere would not tell polynomials apart, and on a line they would be the same two each time.
        Laplace scaled = laplace_;
        if (!lane.solver.head().system.linear())
            view(scaled.scales) *= 1.1 - (number == 0 ? 0.15 : 0.45) * lane.random.uniform();
        lane.found = test_draws(lane.evaluator, scaled, peak_.log_density, count / lane_count, lane.random,
                                [&] { lane.taken.emplace_back(lane.solver.head(), laplace_, lane.random); });
    });
}

TestDraws Explorer::visit(const Positions& positions) {
    return in_lanes([&](Lane& lane, std::size_t number) {
        for (std::size_t k = number; k < positions.size(); k += lane_count) {
            Evaluation seen = lane.evaluator.at(positions[k]);
            if (!seen.solved) continue;
            lane.taken.emplace_back(lane.solver.head(), laplace_, lane.random);
            lane.found.positions.push_back(positions[k]);
            lane.found.evaluations.push_back(std::move(seen));
        }
    });
}

Effort Explorer::effort() const {
    Effort all;
    for (const Lane& lane : lanes_) all += lane.solver.effort();
    return all;
}

}  // namespace bbilo
