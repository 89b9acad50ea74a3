#include "bilo/reduction/sizer.hpp"

#include "bilo/options/thresholds.hpp"
#include "bilo/reduction/projected_head.hpp"

#include <algorithm>

namespace bbilo {

using thresholds::enough;

bool may_slip(const Head& head) {
    return !head.system.linear() && head.formulation().time;
}

Sizer::Sizer(const Solved& solved, const Readouts& readouts, double whole_work, Examiner& examiner)
    : solved_(solved), whole_work_(whole_work), whole_readouts_(readouts), examiner_(examiner) {}

bool Sizer::choose(Reduction& reduction, SampledJacobian rows, double slack) {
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
    // Fewer rows raise the excess. If that comes near one that was harmful, ordinary solves go up to the whole head.
    const double headroom = std::min(thresholds::least_headroom, headroom_);
    for (Index count = 3 * reduction.rank + 30; count < 0.7 * rows.rows.cols(); count += count / 2) {
        Reduction fewer = reduction;
        fewer.rows = sample_rows(system, rows, reduction.rank, count).rows;
        std::vector<DenseBlock> own = gather(system, fewer.rows, fewer.directions->leftCols(fewer.columns()));
        if (!passes(fewer, own, 1.25 * slack * enough) || headroom_ < headroom) continue;
        reduction = std::move(fewer);
        blocks = std::move(own);
        break;
    }
    const double numbers = reduction.rank * (1.0 * probe_count(system.problem()) + reduction.rows.cols());
    reduction.rounded = reduction.rows.row(1).minCoeff() >= 0 && numbers >= thresholds::least_rounded_numbers;
    reduction.rounded = reduction.rounded && passes(reduction, blocks, 1.3 * slack * enough);
    return true;
}

Index Sizer::trusted_rank() const {
    const Head& head = solved_.head;
    const bool doubtful =
        may_slip(head) && head.formulation().domain->dimension() == 1 && whole_work_ < thresholds::costly_solve;
    return doubtful ? thresholds::ode_rank_an_unknown * (std::ssize(head.theta) + 1) : thresholds::most_rank;
}

/// If the reduction's error is at most `allowed`, it gets its limits.
bool Sizer::passes(Reduction& reduction, const std::vector<DenseBlock>& blocks, double allowed) {
    auto head = projected_head(reduction, blocks, solved_.head.formulation().method.optimizer);
    const double work = head->work();
    ReducedReadouts readouts = readouts_.value();
    if (reduction.rounded) readouts.round_features(reduction.rank);
    const Score score = examiner_.score(reduction, std::move(head), std::move(readouts), allowed);
    // What a smaller head shows holds for a larger one too, whose own excess may be mere noise.
    const double room = score.room(thresholds::escalation_error);
    if (room > 0) excess_limit_ = std::max(excess_limit_, room * score.in_bulk.excess);
    if (score.bulk > thresholds::escalation_error && std::isfinite(score.bulk) &&
        whole_work_ < thresholds::dear_snapshot)
        harmful_excess_ = std::min(harmful_excess_, score.in_bulk.excess);
    last_error_ = score.error;
    if (!(score.error <= allowed)) return false;
    reduction.excess_limit = std::max(std::min(excess_limit_, harmful_excess_), 1.5 * score.anywhere.excess);
    reduction.residual_limit =
        std::max({room * score.in_bulk.residual, 1.5 * score.anywhere.residual, thresholds::rounding});
    headroom_ = harmful_excess_ / score.in_bulk.excess;
    work_ = work;
    return true;
}

}  // namespace bbilo
