#include "bilo/adapt/refinement.hpp"

#include "bilo/adapt/correction.hpp"
#include "bilo/adapt/narrowing.hpp"
#include "bilo/options/thresholds.hpp"
#include "posterior/delegation.hpp"
#include "posterior/occam.hpp"
#include "posterior/states.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <mutex>

namespace bbilo {
namespace {

using thresholds::enough;

/// How many times too large a distance is.
double excess(const Distance& distance) {
    if (distance.failures > 0) return INFINITY;
    return std::max(distance.posterior / enough, distance.fields / thresholds::field_error);
}

class Refinement {
public:
    Refinement(Mesher mesher, const Context& context, SolverReport& report)
        : mesher_(std::move(mesher)),
          problem_(*mesher_.method.problem),
          context_(context),
          budget_(context.budget.part(thresholds::most_work)),
          report_(report),
          stage_(fmt::format("refinement {}", report.pretraining_loss.size())) {}

    LocalHead for_posterior() {
        seeks_mode_ = true;
        if (!recall()) search(starting_theta(problem_, context_));
        return converge();
    }

    LocalHead for_thetas(Laplace laplace, Thetas thetas, bool narrow_enough, std::optional<Affine> exact = {}) {
        exact_ = std::move(exact);
        narrowing_.finished = narrow_enough;
        laplace_ = std::move(laplace);
        thetas_ = std::move(thetas);
        recall();
        return converge();
    }

private:
    /// Climbs to the mode, and picks the draws around it that the head must serve.
    void search(const std::vector<double>& start) {
        context_.say(fmt::format("seeking the mode, at a tolerance of {:.1e}", mesher_.tolerance));
        const std::vector<double> position = unconstrain(problem_, start);
        while (true) {
            AdaptiveSolver solver(mesher_, start, AdaptiveSolver::Start::mode, budget_);
            Evaluator evaluator(problem_, solver, Evaluator::Reads::density);
            // A rough solution may overshoot to where the likelihood is undefined.
            if (!evaluator.at(position).solved && mesher_.tolerance > std::sqrt(thresholds::rounding)) {
                mesher_ = solver.mesher();
                mesher_.tolerance /= thresholds::greatest_tightening;
                continue;
            }
            const Mode mode = find_mode(evaluator.posterior(), position, thresholds::search_steps, 0.1);
            laplace_ = mode.laplace;
            thetas_ = {constrain(problem_, laplace_.mode)};
            const Evaluation there = evaluator.at(laplace_.mode);
            if (OccamFactor::matters(problem_)) slope_at_mode_ = there.gradient;
            const auto branch = solver.mesher().branch;
            Random random(context_.seed, 0, 1 + searches_++);
            for (const auto& draw : test_draws(evaluator, laplace_, mode.log_density, 2, random).positions)
                thetas_.push_back(constrain(problem_, draw));
            mesher_ = solver.mesher();
            mesher_.branch = branch;
            report_.effort += solver.effort();
            return;
        }
    }

    /// Fills in `all` at the head's thetas from `first` to before `last`. With `shape`, it also gives the normal
    /// approximation at the first of all.
    Effort evaluate(const Adapted& adapted, std::size_t first, std::size_t last, std::vector<Evaluation>& all,
                    Laplace* shape = nullptr) const {
        if (first == last) return {};
        ContinuationSolver solver(adapted.head, budget_);
        Evaluator evaluator(problem_, solver);
        for (std::size_t k = first; k < last; ++k) {
            const auto& theta = adapted.thetas[k];
            solver.restart(theta, adapted.solutions[k], INFINITY);
            Evaluation& found = all[std::ranges::find(thetas_, theta) - thetas_.begin()];
            found = laplace_.mode.empty() ? evaluator.at_theta(theta) : evaluator.at(unconstrain(problem_, theta));
            if (shape != nullptr && k == 0 && found.solved)
                *shape = find_mode(evaluator.posterior(), unconstrain(problem_, theta), 0).laplace;
        }
        return solver.effort();
    }

    std::vector<Evaluation> evaluate(const Adapted& adapted) {
        std::vector<Evaluation> all(thetas_.size());
        report_.effort += evaluate(adapted, 0, adapted.thetas.size(), all);
        return all;
    }

    /// Compares a head with the same cells enriched, and gives what that gives in `better`.
    Distance judge(const Adapted& adapted, std::vector<Evaluation>& better) {
        std::vector<Evaluation> own(thetas_.size());
        better = own;
        shape_ = laplace_;
        // The richer head costs some times more, so a second thread helps with it. Each needs its own factorisation.
        const std::size_t count = adapted.thetas.size();
        const std::size_t half =
            adapted.head.system.unknowns() > thresholds::most_copied_unknowns ? count : (count + 1) / 2;
        std::optional<Adapted> richer;
        std::array<Effort, 3> efforts;
        std::mutex making;
        context_.parallel(3, [&](std::size_t job) {
            if (job != 1) {
                const std::scoped_lock lock(making);
                if (!richer) richer = enriched(adapted, budget_);
            }
            efforts[job] = job == 1 ? evaluate(adapted, 0, count, own, seeks_mode_ ? &shape_ : nullptr)
                                    : evaluate(*richer, job == 0 ? 0 : half, job == 0 ? half : count, better);
        });
        for (const Effort& effort : efforts) report_.effort += effort;
        largest_loss_ = std::ranges::max(own, {}, &Evaluation::loss).loss;
        Distance distance = compare(own, better, laplace_);
        // Away from the mode, a theta that neither can solve may simply have no solution.
        for (std::size_t k = 1; k < own.size(); ++k) distance.failures -= !own[k].solved && !better[k].solved ? 1 : 0;
        return distance;
    }

    /// True where the better model's mode is too far away for these draws to serve.
    [[nodiscard]] bool off_mode(const Evaluation& better) const {
        if (!seeks_mode_ || !better.solved || searches_ >= thresholds::most_searches) return false;
        Vector slope = const_view(better.gradient);
        if (slope_at_mode_.size() == better.gradient.size()) slope -= const_view(slope_at_mode_);
        shape_.colour_transposed(span_of(slope), span_of(slope));
        return slope.norm() > (narrowing_.under_way() ? thresholds::drifted_mode : 1);
    }

    /// True once a further round of narrowing would take minutes.
    [[nodiscard]] bool dear() const { return stages_.size() > 1 && budget_.spent() > thresholds::dear_narrowing; }

    /// Adapts, judges, and sets up the next round. Gives the reason to stop, if there is one.
    std::optional<Ending> round() {
        Adapted adapted = mesher_(thetas_, budget_);
        if (exact_) correct(adapted.head, *exact_, budget_);
        budget_.doing("measuring the error of " + adapted.worst);
        std::vector<Evaluation> better;
        const Distance distance = judge(adapted, better);
        const double error = distance.failures > 0 ? INFINITY : distance.posterior;
        report_.pretraining_loss.push_back(adapted.error * adapted.error);
        context_.say(fmt::format("{} cells in {} slabs: residual {:.1e}, error {:.2g} sd", adapted.head.system.cells(),
                                 adapted.head.system.slabs().size(), adapted.error, error));
        latest_ = {
            {adapted.head, laplace_, std::hypot(error, narrowing_.error), largest_loss_}, mesher_, {}, adapted.worst};

        const bool widened = adapted.head.formulation().piecewise->widened();
        const double over = excess(distance) / (widened ? thresholds::front_slack : 1);
        const bool accurate = over <= 1 || (widened && dear() && error <= narrowing_.error);
        if (!accurate) {
            const double reached = std::min(mesher_.tolerance, adapted.error);
            if (reached < thresholds::rounding * 100) return Ending::at_rounding_error;
            mesher_.tolerance =
                reached /
                (widened && std::isinf(over) ? 2 : std::clamp(1.5 * over, 2.0, thresholds::greatest_tightening));
        }
        if (off_mode(better.front())) {
            search(std::vector(thetas_.front()));
            narrowing_.forget();
            stages_.clear();
            return std::nullopt;
        }
        if (!accurate) return std::nullopt;
        if (!widened) return Ending::accurate;
        if (!narrowing_.finished && narrow(better, error, over)) {
            stages_.emplace_back(std::move(adapted), *latest_);
            return std::nullopt;
        }
        if (laplace_.mode.empty() || stages_.empty() || probe_count(problem_) == 0) return Ending::accurate;
        Affine exact = linearised(adapted.head, budget_);
        if (const auto share = narrowing_.extrapolate()) {
            exact.terms += *share * (exact.terms - linearised(stages_.back().first.head, budget_).terms);
            correct(adapted.head, exact, budget_);
            better = evaluate(adapted);
            latest_->solved.head = std::move(adapted.head);
            latest_->solved.error = std::hypot(error, narrowing_.error);
        }
        prefer_wider(exact, better, error);
        return Ending::accurate;
    }

    /// Goes back to the widest switches that a correction makes as good as the narrowest.
    void prefer_wider(const Affine& exact, const std::vector<Evaluation>& narrowest, double its_error) {
        for (auto& [adapted, local] : stages_) {
            correct(adapted.head, exact, budget_);
            const Distance distance = compare(evaluate(adapted), narrowest, laplace_);
            // The last stage is the last chance to spare the chains the narrowest cells.
            const double error = std::hypot(distance.posterior, narrowing_.error);
            const bool last = &adapted == &stages_.back().first;
            if (distance.failures > 0 || !(error <= thresholds::harmful_error + (last ? its_error : 0))) continue;
            context_.say(fmt::format("switches {:.1e} wide serve, with a correction: error {:.2g} sd",
                                     local.mesher.width, distance.posterior));
            local.solved.head = std::move(adapted.head);
            local.solved.error = error;
            latest_ = std::move(local);
            return;
        }
    }

    /// False if the switches are narrow enough already.
    bool narrow(const std::vector<Evaluation>& now, double its_error, double excess) {
        if (narrowing_.measure(now, laplace_)) {
            latest_->solved.error = std::hypot(its_error, narrowing_.error);
            context_.say(
                fmt::format("switches {:.1e} of their range wide: error {:.2g} sd", mesher_.width, narrowing_.error));
        }
        const auto factor = narrowing_.next(dear() ? thresholds::harmful_error : thresholds::width_error);
        if (!factor) return false;
        mesher_.width /= *factor;
        // At one tolerance, the error grows about as the square of the narrowing.
        mesher_.tolerance /= std::max(1.0, *factor * *factor * std::min(1.0, 2 * excess));
        return true;
    }

    LocalHead converge() {
        std::optional<Ending> ending;
        try {
            while (!ending) {
                if (narrowing_.untouched()) keep();
                ending = round();
                if (!ending && ++rounds_ >= thresholds::most_rounds) ending = Ending::not_converging;
            }
        } catch (const OutOfBudget&) {
            context_.budget.draw(0);
            if (!latest_) throw;
            ending = Ending::out_of_work;
        } catch (const Unresolved& failure) {
            if (!latest_) throw;
            ending = failure.reason == Unresolved::Reason::too_many_cells ? Ending::out_of_cells : Ending::no_solution;
        }
        latest_->ending = *ending;
        return std::move(*latest_);
    }

    /// Until the switches narrow, a round depends on nothing but what is kept here.
    void keep() const {
        State state{{"thetas", flattened(thetas_)},
                    {"slope_at_mode", slope_at_mode_},
                    {"losses", report_.pretraining_loss},
                    {"course",
                     {1.0 * rounds_, 1.0 * searches_, narrowing_.error, budget_.spent(), 1.0 * report_.effort.solves,
                      1.0 * report_.effort.iterations}}};
        mesher_.save(state);
        save_laplace(state, laplace_);
        context_.keep(stage_, std::move(state));
    }

    bool recall() {
        const State state = context_.recall(stage_);
        if (state.empty()) return false;
        mesher_.load(state);
        laplace_ = load_laplace(state);
        thetas_ = unflattened(state.at("thetas"), problem_.dimension());
        if (state.contains("slope_at_mode")) slope_at_mode_ = state.at("slope_at_mode");
        report_.pretraining_loss = state.at("losses");
        const auto& course = state.at("course");
        rounds_ = static_cast<int>(course.at(0));
        searches_ = static_cast<int>(course.at(1));
        narrowing_.error = course.at(2);
        budget_.draw(course.at(3));
        report_.effort.solves = static_cast<std::uint64_t>(course.at(4));
        report_.effort.iterations = static_cast<std::uint64_t>(course.at(5));
        context_.say(fmt::format("refinement: taken up at a tolerance of {:.1e}", mesher_.tolerance));
        return true;
    }

    Mesher mesher_;
    const Problem& problem_;
    const Context& context_;
    Budget budget_;
    SolverReport& report_;
    std::string stage_;
    bool seeks_mode_ = false;

    Laplace laplace_;
    Laplace shape_;  ///< By the latest head. A rough one may have stalled the climb with a false curvature
    Thetas thetas_;  ///< The mode first
    std::vector<double> slope_at_mode_;  ///< Where the mode is a marginal one, at which the density is not level
    int rounds_ = 0;
    int searches_ = 0;
    Narrowing narrowing_;
    std::vector<std::pair<Adapted, LocalHead>> stages_;  ///< At all the widths before, for the same thetas
    std::optional<Affine> exact_;  ///< The probes at the mode, if heads are to be corrected to them
    double largest_loss_ = 0;
    std::optional<LocalHead> latest_;
};

}  // namespace

LocalHead refine_for_posterior(Mesher mesher, const Context& context, SolverReport& report) {
    return Refinement(std::move(mesher), context, report).for_posterior();
}

LocalHead refine_for_theta(Mesher mesher, const std::vector<double>& theta, const Context& context,
                           SolverReport& report) {
    return Refinement(std::move(mesher), context, report).for_thetas({}, {theta}, false);
}

LocalHead refine_further(const Solved& solved, Mesher mesher, const Positions& positions, double tighter,
                         const Context& context, SolverReport& report) {
    mesher.tolerance /= tighter;
    mesher.width /= std::sqrt(tighter);
    Thetas thetas{solved.head.theta};
    for (const auto& position : positions) thetas.push_back(constrain(*mesher.method.problem, position));
    // A correction stands for narrower switches, so a call for more accuracy doubts it too.
    const bool corrected = solved.head.formulation().correction.terms.size() > 0;
    const bool trusted = corrected && tighter <= 1;
    return Refinement(std::move(mesher), context, report)
        .for_thetas(solved.laplace, std::move(thetas), !corrected || trusted,
                    trusted ? std::optional(linearised(solved.head, context.budget)) : std::nullopt);
}

std::unique_ptr<Forward> enriched_solver(const Solved& solved, const Mesher& mesher, const Budget& budget) {
    const Head& head = solved.head;
    return std::make_unique<ContinuationSolver>(
        enriched({head, {head.theta}, {head.weights}, mesher.sizes}, budget).head, budget);
}

}  // namespace bbilo
