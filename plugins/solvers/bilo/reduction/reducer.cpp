#include "bilo/reduction/reducer.hpp"

#include "bilo/options/thresholds.hpp"
#include "bilo/reduction/explorer.hpp"
#include "bilo/reduction/interpolated_head.hpp"
#include "bilo/reduction/sizer.hpp"
#include "posterior/transform.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

using thresholds::enough;

/// Takes snapshots in batches, each of which first tests what those before it gave.
class Search {
public:
    /// `best` and `largest_loss` are kept up to date, since the budget may end the search.
    Search(const Solved& solved, const Positions& known, Explorer& explorer, const Budget& budget, Reduction& best,
           double& largest_loss)
        : solved_(solved),
          explorer_(explorer),
          best_(best),
          largest_loss_(largest_loss),
          test_{.tails = explorer.visit(known)},
          batch_(solved.head.system.unknowns() > 500 ? 4 : 8),
          whole_work_(first_batch()),
          budget_(budget.part(thresholds::worthwhile_solves * whole_work_ + thresholds::trifling_work)),
          examiner_(solved, test_, budget_) {}

    void run() {
        next_batch();
        // A linear head's projection is one small solve, which stays accurate far beyond the snapshots. But those of
        // many experiments would not fit the cache together.
        const bool alone = solved_.head.problem().error_weight == 1;
        if ((solved_.head.system.linear() && alone) || !interpolate()) project();
    }

private:
    /// Returns the work of a solve.
    double first_batch() {
        explorer_.draw(batch_);
        return explorer_.effort().work / explorer_.effort().solves;
    }

    void next_batch() {
        fitted_ = explorer_.snapshots().all().size();
        test_.bulk = explorer_.draw(batch_);
        for (const TestDraws* draws : {&test_.bulk, &test_.tails}) {
            for (const Evaluation& seen : draws->evaluations) largest_loss_ = std::max(largest_loss_, seen.loss);
        }
    }

    Score score(const Reduction& interpolated, double allowed) {
        ReducedReadouts readouts(explorer_.readouts(), interpolated.directions, interpolated.rank);
        if (interpolated.rounded) readouts.round_features(interpolated.rank);
        return examiner_.score(interpolated, interpolated_head(interpolated), std::move(readouts), allowed);
    }

    Reduction finished(Reduction reduction, Score own, double allowed) {
        const auto probes = static_cast<double>(probe_count(solved_.head.problem()));
        const auto serves = [&](const Reduction& cheaper) {
            return score(cheaper, allowed).error <= std::min(allowed, 1.2 * own.error + allowed / 10);
        };
        while (reduction.rank > 2 && reduction.rank * probes > thresholds::least_truncated_numbers) {
            Reduction fewer = truncated(reduction, 1 + reduction.rank / 2);
            if (!serves(fewer)) break;
            reduction = std::move(fewer);
        }
        reduction.rounded = reduction.rank * probes >= thresholds::least_rounded_numbers;
        reduction.rounded = reduction.rounded && serves(reduction);
        reduction.excess_limit = std::max({own.room(thresholds::extrapolation_error) * own.in_bulk.excess,
                                           1.5 * own.anywhere.excess, thresholds::rounding});
        return reduction;
    }

    /// How many of a run's solves should go up to the whole head, judging by a widened normal approximation.
    [[nodiscard]] double escalations(const Reduction& interpolated) const {
        constexpr int draws = 1000;
        const auto head = interpolated_head(interpolated);
        const Laplace& laplace = solved_.laplace;
        Random random(0);
        Vector z(laplace.mode.size());
        Vector position(z.size());
        Vector theta(z.size());
        Transform transform(solved_.head.problem());
        int beyond = 0;
        for (int k = 0; k < draws; ++k) {
            for (double& value : z) value = thresholds::visited_width * random.normal();
            laplace.colour(span_of(z), span_of(position));
            position += const_view(laplace.mode);
            transform.constrain(span_of(position), span_of(theta));
            head->solve(span_of(theta));
            beyond += head->excess() > interpolated.excess_limit ? 1 : 0;
        }
        return thresholds::solves_a_run * beyond / draws;
    }

    /// False once the errors fall too slowly with the degree. Polynomials that pass get further snapshots for as long
    /// as those save more escalations than they cost.
    bool interpolate() {
        const Problem& problem = solved_.head.problem();
        const auto coordinates = std::ssize(entries_in_model(problem));
        if (coordinates == 0 || Polynomials::count(coordinates, 3) > thresholds::most_polynomials ||
            std::ssize(solved_.head.theta) > thresholds::most_tangents)
            return false;
        const auto& piecewise = solved_.head.formulation().piecewise;
        const double allowed = enough * (piecewise && piecewise->widened() ? thresholds::front_slack : 1);
        double fewest = INFINITY;
        int fewest_degree = 0;
        for (int round = 1; test_.bulk.positions.size() >= batch_ / 2; ++round, next_batch()) {
            const Regression regression(problem, explorer_.snapshots(), fitted_);
            const int highest = regression.highest_degree();
            std::vector<std::pair<Score, Reduction>> fits;
            for (int degree = std::max(highest - 2, 1); degree <= highest; ++degree) {
                budget_.draw(regression.work());
                Reduction fit = regression.fit(degree);
                fits.emplace_back(score(fit, INFINITY), std::move(fit));
            }
            const double first = fits.front().first.error;
            auto& [least, fit] = *std::ranges::min_element(fits, {}, [](const auto& one) { return one.first.error; });
            if (least.error <= allowed) {
                Reduction passed = finished(std::move(fit), least, allowed);
                const double own = escalations(passed);
                if (own < fewest) best_ = std::move(passed);
                const bool gains =
                    own < 0.7 * fewest || (fewest_degree == highest && highest < thresholds::highest_degree);
                fewest = std::min(fewest, own);
                fewest_degree = highest;
                const double cost = 3 * (batch_ * whole_work_ + fits.size() * regression.work());
                const bool pays =
                    fewest * whole_work_ > std::max(cost, thresholds::batch_work) && cost < budget_.left();
                if (gains && pays && round < thresholds::most_reduction_rounds) continue;
            }
            if (best_.polynomials) break;
            const double fall = std::pow(least.error / first, 1.0 / std::max<double>(1, fits.size() - 1));
            const double wanted = highest + std::log(allowed / least.error) / std::log(std::min(fall, 0.5));
            const bool reachable =
                wanted <= thresholds::highest_degree + 1 &&
                Polynomials::count(coordinates, static_cast<int>(wanted)) <= thresholds::most_polynomials;
            if (round == thresholds::most_reduction_rounds || (round > 1 && !reachable)) break;
        }
        return best_.polynomials.has_value();
    }

    void project() {
        const Head& head = solved_.head;
        if (may_slip(head)) {
            const double affordable = std::min(thresholds::batch_work / whole_work_, thresholds::largest_batch);
            if (affordable >= batch_ + 2) {
                batch_ = static_cast<std::size_t>(affordable);
                next_batch();
            }
        }
        Sizer sizer(solved_, explorer_.readouts(), whole_work_, examiner_);
        const bool may_have_fronts = !head.system.linear() && head.system.cells() > head.system.slabs().size();
        bool moments = may_have_fronts && head.formulation().piecewise.value().widened();
        double slack = 1;
        for (int round = 0; round < thresholds::most_reduction_rounds; ++round) {
            if (round > 0) next_batch();
            auto [reduction, rows] = explorer_.snapshots().principal_directions(fitted_, moments);
            budget_.draw(0.2 * rows.jacobian.size() * (100 + rows.jacobian.cols()));
            if (!test_.bulk.positions.empty() && sizer.choose(reduction, std::move(rows), slack)) {
                if (may_slip(head) && sizer.blind(reduction) && whole_work_ < thresholds::costly_solve) break;
                const bool paid = best_.rank == 0 || reduction.rank < 0.9 * best_.rank;
                if (best_.rank == 0 || reduction.rank < best_.rank) best_ = std::move(reduction);
                if (!paid || sizer.work() < thresholds::dear_iteration || whole_work_ > thresholds::dear_snapshot)
                    break;
                continue;
            }
            if (!sizer.stalled()) continue;
            // More directions have stopped helping, so the rows are to blame.
            if (std::exchange(moments, may_have_fronts) == may_have_fronts)
                slack = std::min(1.5 * slack, thresholds::stalled_slack);
        }
    }

    const Solved& solved_;
    Explorer& explorer_;
    Reduction& best_;
    double& largest_loss_;
    Test test_;
    std::size_t batch_;
    double whole_work_;
    Budget budget_;
    Examiner examiner_;
    std::size_t fitted_ = 0;  ///< The snapshots from before the test's
};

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
        if (explorer->peak().solved && probe_count(solved.head.problem()) > 0)
            Search(solved, known, *explorer, budget, reduction, largest_loss).run();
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
    reduction.work = budget.spent();
    if (explorer) effort += explorer->effort();
    const std::string how = reduction.polynomials
                                ? fmt::format("each a polynomial of degree {}", reduction.polynomials->degree())
                                : fmt::format("on {} rows", reduction.rows.cols());
    context.say(reduction.rank > 0 ? fmt::format("reduced the head from {} weights to {}, {}",
                                                 solved.head.system.unknowns(), reduction.rank, how)
                                   : fmt::format("{}, so each solve uses the whole head", reason));
    return reduction;
}

}  // namespace bbilo
