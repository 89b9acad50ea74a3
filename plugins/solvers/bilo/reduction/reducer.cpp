#include "bilo/reduction/reducer.hpp"

#include "bilo/options/thresholds.hpp"
#include "bilo/reduction/snapshots.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

using thresholds::enough;

/// Tries reductions of one set of directions against the whole head.
class Sizer {
public:
    Sizer(const Solved& solved, const Readouts& readouts, const Budget& budget)
        : solved_(solved),
          whole_readouts_(readouts),
          budget_(budget),
          head_(std::shared_ptr<void>(), &solved.head),
          solver_(std::make_shared<const ReducedModel>(ReducedModel{head_})),
          evaluator_(solved.head.problem(), solver_) {}

    /// Gives a reduction the least rank that passes a test, and then the fewest rows. False if no rank does.
    bool choose(Reduction& reduction, SampledJacobian rows, const TestDraws& test) {
        const ResidualSystem& system = solved_.head.system;
        const Index most = reduction.directions->cols();
        if (most == 0) return false;
        const Index pool = std::max(thresholds::least_trial_rows, thresholds::trial_rows_a_direction * most);
        if (pool < rows.rows.cols()) rows = sample_rows(system, rows, most, pool);
        test_ = &test;
        readouts_.emplace(whole_readouts_, reduction.directions, most);
        reduction.rows = rows.rows;
        std::vector<DenseBlock> blocks = gather(system, rows.rows, *reduction.directions);
        for (reduction.rank = std::min<Index>(2, most); !passes(reduction, blocks, 0.8 * enough);) {
            if (reduction.rank == most) return false;
            reduction.rank = std::min(most, reduction.rank + 1 + reduction.rank / 5);
        }
        for (Index count = 3 * reduction.rank + 30; count < 0.7 * rows.rows.cols(); count += count / 2) {
            Reduction fewer = reduction;
            fewer.rows = sample_rows(system, rows, reduction.rank, count).rows;
            std::vector<DenseBlock> own = gather(system, fewer.rows, fewer.directions->leftCols(fewer.columns()));
            if (!passes(fewer, own, 1.25 * enough)) continue;
            reduction = std::move(fewer);
            blocks = std::move(own);
            break;
        }
        const double numbers = reduction.rank * (1.0 * probe_count(system.problem()) + reduction.rows.cols());
        reduction.rounded = numbers >= thresholds::least_rounded_numbers;
        reduction.rounded = reduction.rounded && passes(reduction, blocks, 1.3 * enough);
        return true;
    }

private:
    /// The density is what chains sample. Its gradient only steers them, so that may be further off.
    [[nodiscard]] double error_of(std::span<const Evaluation> seen) const {
        const Distance distance = compare(seen, std::span(test_->evaluations).first(seen.size()), solved_.laplace);
        if (distance.failures > 0) return INFINITY;
        return std::max(
            {distance.density, distance.posterior / 4, 2 * enough * distance.fields / thresholds::field_error});
    }

    /// If the reduction's error is at most `allowed`, it gets its excess limit.
    bool passes(Reduction& reduction, const std::vector<DenseBlock>& blocks, double allowed) {
        Reduction trial = reduction;
        trial.escalates = false;
        trial.excess_limit = INFINITY;
        ReducedHead reduced(trial, blocks, *readouts_, solved_.head.formulation().method.optimizer);
        budget_.draw(4 * reduced.work() * (trial.anchor_thetas.cols() + test_->positions.size()));
        solver_.adopt(std::make_shared<const ReducedModel>(ReducedModel{head_, std::move(trial), std::move(reduced)}));
        std::vector<Evaluation> seen;
        double excess = 0;
        for (const auto& position : test_->positions) {
            seen.push_back(evaluator_.at(position));
            excess = std::max(excess, solver_.excess());
            // The first draw alone can put a root mean square out of reach.
            if (seen.size() == 1 && !(error_of(seen) <= allowed * std::sqrt(test_->positions.size()))) return false;
        }
        const double error = error_of(seen);
        if (!(error <= allowed)) return false;
        // The error goes as the excess or as its square, depending on the problem; this takes it to be nearer the
        // worse.
        const double room = std::pow(thresholds::escalation_error / std::max(error, enough / 100), 0.6);
        reduction.excess_limit = std::max(excess * room, thresholds::last_step);
        return true;
    }

    const Solved& solved_;
    const Readouts& whole_readouts_;
    const Budget& budget_;
    std::shared_ptr<const Head> head_;
    ReducedSolver solver_;
    Evaluator evaluator_;
    const TestDraws* test_ = nullptr;
    std::optional<ReducedReadouts> readouts_;
};

/// Takes snapshots in batches, each of which first tests what those before it gave. `largest_loss` covers them all.
Reduction search(const Solved& solved, const Positions& known, ContinuationSolver& whole, const Context& context,
                 const Budget& budget, double& largest_loss) {
    Evaluator evaluator(solved.head.problem(), whole);
    const Evaluation peak = evaluator.at(unconstrain(solved.head.problem(), solved.head.theta));
    if (!peak.solved || probe_count(solved.head.problem()) == 0) return {};
    Snapshots snapshots(whole.head(), solved.laplace, context.seed);
    TestDraws required;
    for (const auto& position : known) {
        if (Evaluation seen = evaluator.at(position); seen.solved) {
            snapshots.add(whole.head());
            required.positions.push_back(position);
            required.evaluations.push_back(std::move(seen));
        }
    }
    Random random(context.seed, 0, 3 + known.size());
    const std::size_t batch = solved.head.system.unknowns() > 500 ? 4 : 8;
    const auto next_batch = [&] {
        return test_draws(evaluator, solved.laplace, peak.log_density, batch, random,
                          [&] { snapshots.add(whole.head()); });
    };
    next_batch();
    Sizer sizer(solved, whole.readouts(), budget);
    for (int round = 0; round < thresholds::most_reduction_rounds; ++round) {
        auto [reduction, rows] = snapshots.principal_directions();
        budget.draw(0.2 * rows.jacobian.size() * (100 + rows.jacobian.cols()));
        TestDraws test = next_batch();
        test.positions.insert(test.positions.end(), required.positions.begin(), required.positions.end());
        test.evaluations.insert(test.evaluations.end(), required.evaluations.begin(), required.evaluations.end());
        for (const Evaluation& seen : test.evaluations) largest_loss = std::max(largest_loss, seen.loss);
        if (!sizer.choose(reduction, std::move(rows), test)) continue;
        // A normal posterior has less than a billionth of its mass this far below its peak.
        const double half = solved.head.theta.size() / 2.0;
        reduction.negligible = peak.log_density - (half + 6 * std::sqrt(half) + 18);
        return reduction;
    }
    return {};
}

}  // namespace

Reduction reduce(const Solved& solved, const Positions& known, const Context& context, Effort& effort) {
    const Budget budget = context.budget.part(thresholds::most_reduction_work);
    budget.doing("reducing the head");
    ContinuationSolver whole(solved.head, budget);
    double largest_loss = solved.largest_loss;
    Reduction reduction;
    const char* reason = "no reduced head is accurate enough";
    try {
        reduction = search(solved, known, whole, context, budget, largest_loss);
    } catch (const OutOfBudget&) {
        context.budget.draw(0);
        reason = "the work allowed for a reduced head ran out";
    }
    // The error grows no faster than the residual, so up to here it stays within the escalation's.
    const double room = thresholds::escalation_error / std::clamp(solved.error, enough / 10, enough);
    reduction.loss_limit = std::max(largest_loss * room * room, 1e-5);
    effort += whole.effort();
    context.say(reduction.rank > 0 ? fmt::format("reduced the head from {} weights to {}, on {} rows",
                                                 solved.head.system.unknowns(), reduction.rank, reduction.rows.cols())
                                   : fmt::format("{}, so each solve uses the whole head", reason));
    return reduction;
}

}  // namespace bbilo
