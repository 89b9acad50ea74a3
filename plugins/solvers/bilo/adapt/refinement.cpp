#include "bilo/adapt/refinement.hpp"

#include "bilo/options/thresholds.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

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
        if (!recall()) search(initial_theta(problem_));
        return converge();
    }

    LocalHead for_thetas(Laplace laplace, Thetas thetas) {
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
            AdaptiveSolver solver(mesher_, start, budget_);
            Evaluator evaluator(problem_, solver, Evaluator::Reads::density);
            // A rough solution may overshoot to where the likelihood is undefined.
            if (!evaluator.at(position).solved && mesher_.tolerance > std::sqrt(thresholds::rounding)) {
                mesher_.tolerance /= thresholds::greatest_tightening;
                continue;
            }
            const Mode mode = find_mode(evaluator.posterior(), position, thresholds::search_steps, 0.1);
            laplace_ = mode.laplace;
            thetas_ = {constrain(problem_, laplace_.mode)};
            evaluator.at(laplace_.mode);
            const auto branch = mesher_.branch;
            Random random(context_.seed, 0, 1 + searches_++);
            for (const auto& draw : test_draws(evaluator, laplace_, mode.log_density, 2, random).positions)
                thetas_.push_back(constrain(problem_, draw));
            mesher_.branch = branch;
            report_.effort += solver.effort();
            return;
        }
    }

    std::vector<Evaluation> evaluate(const Adapted& adapted, Effort& effort) const {
        ContinuationSolver solver(adapted.head, budget_);
        Evaluator evaluator(problem_, solver);
        std::vector<Evaluation> all(thetas_.size());
        for (std::size_t k = 0; k < adapted.thetas.size(); ++k) {
            const auto& theta = adapted.thetas[k];
            solver.restart(theta, adapted.solutions[k], INFINITY);
            all[std::ranges::find(thetas_, theta) - thetas_.begin()] =
                laplace_.mode.empty() ? evaluator.at_theta(theta) : evaluator.at(unconstrain(problem_, theta));
        }
        effort = solver.effort();
        return all;
    }

    /// Compares a head with a better one, which is made meanwhile. The better one's evaluations go in `better`.
    Distance judge(const Adapted& adapted, const std::function<Adapted()>& improved, std::vector<Evaluation>& better) {
        std::vector<Evaluation> own;
        std::array<Effort, 2> efforts;
        context_.parallel(2, [&](std::size_t job) {
            (job == 0 ? better : own) = job == 0 ? evaluate(improved(), efforts[0]) : evaluate(adapted, efforts[1]);
        });
        for (const Effort& effort : efforts) report_.effort += effort;
        largest_loss_ = std::ranges::max(own, {}, &Evaluation::loss).loss;
        Distance distance = compare(own, better, laplace_);
        // Away from the mode, a theta that neither can solve may simply have no solution.
        for (std::size_t k = 1; k < own.size(); ++k) distance.failures -= !own[k].solved && !better[k].solved ? 1 : 0;
        return distance;
    }

    /// True where the better model's mode is over a standard deviation away.
    [[nodiscard]] bool off_mode(const Evaluation& better) const {
        if (!seeks_mode_ || !better.solved || searches_ >= thresholds::most_searches) return false;
        Vector slope(better.gradient.size());
        laplace_.colour_transposed(better.gradient, span_of(slope));
        return slope.norm() > 1;
    }

    /// Adapts, judges, and sets up the next round. Gives the reason to stop, if there is one.
    std::optional<Ending> round() {
        const Adapted adapted = mesher_(thetas_, budget_);
        budget_.doing("measuring the error of " + adapted.worst);
        std::vector<Evaluation> better;
        const Distance distance = judge(
            adapted, [&] { return enriched(adapted, budget_); }, better);
        const double error = distance.failures > 0 ? INFINITY : distance.posterior;
        report_.pretraining_loss.push_back(adapted.error * adapted.error);
        context_.say(fmt::format("{} cells in {} slabs: residual {:.1e}, error {:.2g} sd", adapted.head.system.cells(),
                                 adapted.head.system.slabs().size(), adapted.error, error));
        latest_ = {
            {adapted.head, laplace_, std::hypot(error, width_error_), largest_loss_}, mesher_, {}, adapted.worst};

        const bool accurate = excess(distance) <= 1;
        if (!accurate) {
            const double reached = std::min(mesher_.tolerance, adapted.error);
            if (reached < thresholds::rounding * 100) return Ending::at_rounding_error;
            mesher_.tolerance = reached / std::clamp(1.5 * excess(distance), 2.0, thresholds::greatest_tightening);
        }
        if (off_mode(better.front())) {
            search(std::vector(thetas_.front()));
            return std::nullopt;
        }
        if (!accurate) return std::nullopt;
        if (narrow_enough_ || !adapted.head.formulation().piecewise->widened()) return Ending::accurate;
        return narrow(adapted);
    }

    /// Widening errs as the width or as its square, so the change from narrowing bounds both widths' errors.
    std::optional<Ending> narrow(const Adapted& adapted) {
        Mesher narrower = mesher_;
        narrower.width /= thresholds::narrowing;
        std::vector<Evaluation> better;
        const double change = judge(
                                  adapted, [&] { return narrower(thetas_, budget_); }, better)
                                  .posterior;
        context_.say(
            fmt::format("switches narrowed to {:.1e} of their range: change {:.2g} sd", narrower.width, change));
        latest_->solved.error = std::hypot(latest_->solved.error, change);
        if (change <= 1.5 * enough) return Ending::accurate;
        width_error_ = change / (thresholds::narrowing - 1);
        narrow_enough_ = width_error_ <= 1.5 * enough;
        mesher_ = std::move(narrower);
        return std::nullopt;
    }

    LocalHead converge() {
        std::optional<Ending> ending;
        try {
            while (!ending) {
                keep();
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

    /// A round depends on nothing but what is kept here.
    void keep() const {
        State state{{"thetas", flattened(thetas_)},
                    {"losses", report_.pretraining_loss},
                    {"course",
                     {1.0 * rounds_, 1.0 * searches_, width_error_, narrow_enough_ ? 1.0 : 0.0, budget_.spent(),
                      1.0 * report_.effort.solves, 1.0 * report_.effort.iterations}}};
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
        report_.pretraining_loss = state.at("losses");
        const auto& course = state.at("course");
        rounds_ = static_cast<int>(course.at(0));
        searches_ = static_cast<int>(course.at(1));
        width_error_ = course.at(2);
        narrow_enough_ = course.at(3) != 0;
        budget_.draw(course.at(4));
        report_.effort.solves = static_cast<std::uint64_t>(course.at(5));
        report_.effort.iterations = static_cast<std::uint64_t>(course.at(6));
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
    Thetas thetas_;  ///< The mode first
    int rounds_ = 0;
    int searches_ = 0;
    double width_error_ = 0;
    bool narrow_enough_ = false;
    double largest_loss_ = 0;
    std::optional<LocalHead> latest_;
};

}  // namespace

LocalHead refine_for_posterior(Mesher mesher, const Context& context, SolverReport& report) {
    return Refinement(std::move(mesher), context, report).for_posterior();
}

LocalHead refine_for_theta(Mesher mesher, const std::vector<double>& theta, const Context& context,
                           SolverReport& report) {
    return Refinement(std::move(mesher), context, report).for_thetas({}, {theta});
}

LocalHead refine_further(const Solved& solved, Mesher mesher, const Positions& positions, double tighter,
                         const Context& context, SolverReport& report) {
    mesher.tolerance /= tighter;
    mesher.width /= std::sqrt(tighter);
    Thetas thetas{solved.head.theta};
    for (const auto& position : positions) thetas.push_back(constrain(*mesher.method.problem, position));
    return Refinement(std::move(mesher), context, report).for_thetas(solved.laplace, std::move(thetas));
}

std::unique_ptr<Forward> enriched_solver(const Solved& solved, const Mesher& mesher, const Budget& budget) {
    const Head& head = solved.head;
    return std::make_unique<ContinuationSolver>(
        enriched({head, {head.theta}, {head.weights}, mesher.sizes}, budget).head, budget);
}

}  // namespace bbilo
