#include "bilo/reduction/reducer.hpp"

#include "bilo/options/thresholds.hpp"
#include "bilo/reduction/explorer.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

using thresholds::enough;

/// Where a reduction is tried: at fresh draws, and at the hardest positions that chains have met.
struct Test {
    TestDraws bulk;
    TestDraws tails;
};

/// Over all time at once, a shift in phase hardly shows in the residual, so there are false minima that a few draws
/// miss.
bool may_slip(const Head& head) {
    return !head.system.linear() && head.formulation().time;
}

/// Tries reductions of one set of directions against the whole head.
class Sizer {
public:
    Sizer(const Solved& solved, const Readouts& readouts, double whole_work, const Budget& budget)
        : solved_(solved),
          whole_work_(whole_work),
          whole_readouts_(readouts),
          budget_(budget),
          head_(std::shared_ptr<void>(), &solved.head),
          solver_(std::make_shared<const ReducedModel>(ReducedModel{head_})),
          evaluator_(solved.head.problem(), solver_) {}

    /// Gives a reduction the least rank that passes a test, and then the fewest rows. False if no rank does.
    /// `slack` multiplies what errors are allowed.
    bool choose(Reduction& reduction, SampledJacobian rows, const Test& test, double slack) {
        const ResidualSystem& system = solved_.head.system;
        const Index most = reduction.directions->cols();
        halfway_error_ = INFINITY;
        excess_limit_ = thresholds::rounding;
        harmful_excess_ = INFINITY;
        if (most == 0) return false;
        const Index pool = std::max(thresholds::least_trial_rows, thresholds::trial_rows_a_direction * most);
        if (pool < rows.rows.cols()) rows = sample_rows(system, rows, most, pool);
        // Some directions are kept back to watch for error, unless so few span all the snapshots.
        const Index highest = std::min(most < 12 ? most : most - 2, trusted_rank());
        test_ = &test;
        readouts_.emplace(whole_readouts_, reduction.directions, most);
        reduction.rows = rows.rows;
        std::vector<DenseBlock> blocks = gather(system, rows.rows, *reduction.directions);
        for (reduction.rank = std::min<Index>(2, most); !passes(reduction, blocks, 0.8 * slack * enough);) {
            if (reduction.rank == highest) return false;
            if (2 * reduction.rank <= most) halfway_error_ = last_error_;
            reduction.rank = std::min(highest, reduction.rank + 1 + reduction.rank / 5);
        }
        if (whole_work_ > thresholds::dear_escalation * reduction.rank * (reduction.rank + 10)) {
            Reduction wider = reduction;
            wider.rank = std::max(reduction.rank, std::min(2 * reduction.rank + 2, most * 3 / 4));
            if (passes(wider, blocks, 0.8 * slack * enough)) reduction = std::move(wider);
        }
        for (Index count = 3 * reduction.rank + 30; count < 0.7 * rows.rows.cols(); count += count / 2) {
            Reduction fewer = reduction;
            fewer.rows = sample_rows(system, rows, reduction.rank, count).rows;
            std::vector<DenseBlock> own = gather(system, fewer.rows, fewer.directions->leftCols(fewer.columns()));
            if (!passes(fewer, own, 1.25 * slack * enough)) continue;
            reduction = std::move(fewer);
            blocks = std::move(own);
            break;
        }
        const double numbers = reduction.rank * (1.0 * probe_count(system.problem()) + reduction.rows.cols());
        reduction.rounded = reduction.rows.row(1).minCoeff() >= 0 && numbers >= thresholds::least_rounded_numbers;
        reduction.rounded = reduction.rounded && passes(reduction, blocks, 1.3 * slack * enough);
        return true;
    }

    /// Of an iteration of the last reduced head that passed.
    [[nodiscard]] double work() const { return work_; }

    /// True if a smaller head erred badly at an excess that the chosen one has as a rule: its errors would go unseen.
    [[nodiscard]] bool blind(const Reduction& chosen) const { return harmful_excess_ < chosen.excess_limit; }

    /// True if, in the last choice, the second half of the directions hardly lowered the error.
    [[nodiscard]] bool stalled() const { return last_error_ > 0.6 * halfway_error_; }

private:
    [[nodiscard]] Index trusted_rank() const {
        const Head& head = solved_.head;
        const bool doubtful =
            may_slip(head) && head.formulation().domain->dimension() == 1 && whole_work_ < thresholds::costly_solve;
        return doubtful ? thresholds::ode_rank_an_unknown * (std::ssize(head.theta) + 1) : thresholds::most_rank;
    }

    /// It gives up once the error cannot come under `hopeless`.
    double error_on(const TestDraws& draws, double hopeless, double& excess) {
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

    /// If the reduction's error is at most `allowed`, it gets its excess limit.
    bool passes(Reduction& reduction, const std::vector<DenseBlock>& blocks, double allowed) {
        Reduction trial = reduction;
        trial.escalates = false;
        trial.excess_limit = INFINITY;
        ReducedHead reduced(trial, blocks, *readouts_, solved_.head.formulation().method.optimizer);
        const double work = reduced.work();
        budget_.draw(4 * reduced.work() * (trial.anchor_thetas.cols() + test_->bulk.positions.size()));
        solver_.adopt(std::make_shared<const ReducedModel>(ReducedModel{head_, std::move(trial), std::move(reduced)}));
        double excess = 0;
        const double bulk = error_on(test_->bulk, allowed, excess);
        // The error goes as the excess or as its square, depending on the problem; this takes it to be nearer the
        // worse. What a smaller head shows holds for a larger one too, whose own excess may be mere noise.
        const double room = thresholds::escalation_error / std::max(bulk, enough / 100);
        if (room > 0) excess_limit_ = std::max(excess_limit_, excess * std::min(room, std::pow(room, 0.6)));
        if (room < 1 && room > 0 && whole_work_ < thresholds::dear_snapshot)
            harmful_excess_ = std::min(harmful_excess_, excess);
        constexpr double slack = thresholds::tail_slack;
        const double error =
            bulk > allowed ? bulk : std::max(bulk, error_on(test_->tails, slack * allowed, excess) / slack);
        last_error_ = error;
        if (!(error <= allowed)) return false;
        reduction.excess_limit = std::max(std::min(excess_limit_, harmful_excess_), 1.5 * excess);
        work_ = work;
        return true;
    }

    const Solved& solved_;
    double whole_work_;
    const Readouts& whole_readouts_;
    const Budget& budget_;
    std::shared_ptr<const Head> head_;
    ReducedSolver solver_;
    Evaluator evaluator_;
    const Test* test_ = nullptr;
    std::optional<ReducedReadouts> readouts_;
    double last_error_ = INFINITY;
    double halfway_error_ = INFINITY;
    double excess_limit_ = 0;
    double harmful_excess_ = INFINITY;  ///< The least at which a trial erred by more than an escalation's worth
    double work_ = 0;
};

/// Takes snapshots in batches, each of which first tests what those before it gave. `best` and `largest_loss` are
/// kept up to date, since the budget may end it.
void search(const Solved& solved, const Positions& known, Explorer& explorer, const Budget& budget, Reduction& best,
            double& largest_loss) {
    const Evaluation& peak = explorer.peak();
    if (!peak.solved || probe_count(solved.head.problem()) == 0) return;
    Test test{.tails = explorer.visit(known)};
    std::size_t batch = solved.head.system.unknowns() > 500 ? 4 : 8;
    explorer.draw(batch);
    const double whole_work = explorer.effort().work / explorer.effort().solves;
    if (may_slip(solved.head))
        batch = std::max(
            batch, static_cast<std::size_t>(std::min(thresholds::batch_work / whole_work, thresholds::largest_batch)));
    const Budget worthwhile = budget.part(thresholds::worthwhile_solves * whole_work + thresholds::trifling_work);
    Sizer sizer(solved, explorer.readouts(), whole_work, worthwhile);
    const ResidualSystem& system = solved.head.system;
    const bool may_have_fronts = !system.linear() && system.cells() > system.slabs().size();
    bool moments = may_have_fronts && system.formulation()->piecewise.value().widened();
    double slack = 1;
    for (int round = 0; round < thresholds::most_reduction_rounds; ++round) {
        auto [reduction, rows] = explorer.snapshots().principal_directions(moments);
        worthwhile.draw(0.2 * rows.jacobian.size() * (100 + rows.jacobian.cols()));
        test.bulk = explorer.draw(batch);
        for (const TestDraws* draws : {&test.bulk, &test.tails}) {
            for (const Evaluation& seen : draws->evaluations) largest_loss = std::max(largest_loss, seen.loss);
        }
        if (!test.bulk.positions.empty() && sizer.choose(reduction, std::move(rows), test, slack)) {
            if (may_slip(solved.head) && sizer.blind(reduction) && whole_work < thresholds::costly_solve) break;
            // A normal posterior has less than a billionth of its mass this far below its peak.
            const double half = solved.head.theta.size() / 2.0;
            reduction.negligible = peak.log_density - (half + 6 * std::sqrt(half) + 18);
            const bool paid = best.rank == 0 || reduction.rank < 0.9 * best.rank;
            if (best.rank == 0 || reduction.rank < best.rank) best = std::move(reduction);
            if (!paid || sizer.work() < thresholds::dear_iteration || whole_work > thresholds::dear_snapshot) break;
            continue;
        }
        if (!sizer.stalled()) continue;
        // More directions have stopped helping, so the rows are to blame.
        if (std::exchange(moments, may_have_fronts) == may_have_fronts)
            slack = std::min(1.5 * slack, thresholds::stalled_slack);
    }
}

}  // namespace

Reduction reduce(const Solved& solved, const Positions& known, const Context& context, Effort& effort) {
    const Budget budget = context.budget.part(thresholds::most_reduction_work);
    budget.doing("reducing the head");
    std::optional<Explorer> explorer;
    double largest_loss = solved.largest_loss;
    Reduction reduction;
    const char* reason = "no reduced head is accurate enough";
    try {
        explorer.emplace(solved, known.size(), context, budget);
        search(solved, known, *explorer, budget, reduction, largest_loss);
    } catch (const OutOfBudget&) {
        context.budget.draw(0);
        reason = "the work allowed for a reduced head ran out";
    }
    // The error grows no faster than the residual, so up to here it stays within the escalation's.
    const double room = thresholds::escalation_error / std::clamp(solved.error, enough / 10, enough);
    reduction.loss_limit = std::max(largest_loss * room * room, 1e-5);
    // A solve that is turned down is not lost where fresh cells are cheap, so there is no need to be lenient.
    const Formulation& formulation = solved.head.formulation();
    if (formulation.piecewise && formulation.time && formulation.domain->dimension() == 1)
        reduction.loss_limit =
            std::max(solved.largest_loss * room * room / 16, thresholds::rounding * thresholds::rounding * 1e6);
    if (explorer) effort += explorer->effort();
    context.say(reduction.rank > 0 ? fmt::format("reduced the head from {} weights to {}, on {} rows",
                                                 solved.head.system.unknowns(), reduction.rank, reduction.rows.cols())
                                   : fmt::format("{}, so each solve uses the whole head", reason));
    return reduction;
}

}  // namespace bbilo
