#include "spline_solver.hpp"

#include "mesh.hpp"
#include "posterior/delegation.hpp"
#include "saved_plan.hpp"
#include "steps.hpp"
#include "text/magnitude.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>

namespace bbilo::reference {
namespace {

/// Before the mode is known, the data's noise says nothing of the accuracy needed.
constexpr Error rough_goal{std::numeric_limits<double>::infinity(), 0.01};

constexpr std::size_t checked_draws = 4;
constexpr std::size_t reviewed_draws = 8;
constexpr int most_searches = 5;

/// Warm-up reaches into the tails, which weigh little, and a refinement costs the chains their adaptation.
constexpr double review_patience = 2.5;

/// A shift of this many posterior sds is worth a warning.
constexpr double harmful_error = 0.2;

/// A switch starts out this wide, as a share of its argument's range, which the first grid can follow.
constexpr double first_share = 0.03;

/// So few kinks in the initial conditions start out as breaks, so that a narrow seed does not ring.
constexpr std::size_t few_initial_kinks = 12;

std::string way_out(const Plan& plan) {
    if (plan.ending == Ending::fixed_by_user) return "Raise solver.grid and solver.time_steps, or leave them unset";
    static const std::map<Ending, std::string> reasons{
        {Ending::too_large, "the grid is at its largest"},
        {Ending::out_of_rounds, "it has used all its rounds"},
        {Ending::too_slow, "one solve takes about a second"},
        {Ending::switch_too_narrow, "no grid could follow a narrower switch"}};
    return fmt::format(
        "Refinement ended because {}{}. Make sharp fronts and switches wider, or try solver.type = \"bilo\"",
        reasons.at(plan.ending), plan.worst.empty() ? "" : ", with most of the error in " + plan.worst);
}

class SplineSolver final : public Solver {
public:
    explicit SplineSolver(const Choices& choices)
        : tolerance_(choices.tolerance),
          grid_(choices.grid),
          steps_(choices.steps),
          points_(choices.points),
          stages_(choices.stages),
          place_(choices.place) {}

    void bind(const Problem& problem) override {
        problem_ = &problem;
        plan_.form = std::make_shared<const Form>(problem, Smoothing{initial_theta(problem), {first_share}});
        const std::size_t axes = form().axes.size();
        Grid& grid = plan_.grid;
        grid.points = points_.value_or(grid_ ? 4 : axes == 1 ? 3 : 2);
        // The stages are solved together, at a cost that grows with their cube and with the band.
        grid.stages = form().time ? stages_.value_or(std::array{5, 3, 2}.at(axes)) : 1;
        for (const Axis& axis : form().axes) {
            const auto seeds =
                std::span(axis.initial_kinks)
                    .first(axis.initial_kinks.size() <= few_initial_kinks ? axis.initial_kinks.size() : 0);
            grid.breaks.push_back(
                with_breaks_at(with_breaks_at(even_breaks(axis, axes == 1 ? 6 : 4), seeds), axis.stops));
        }
        grid.times = even_breaks(form().timeline, 1);
        check_size();
        const March trial(problem, plan_.form, grid, {});  // It refuses conditions that do not fit the splines

        for (std::size_t a = 0; grid_ && a < axes; ++a) {
            grid.breaks[a] = even_breaks(form().axes[a], (*grid_ + grid.points - 1) / grid.points);
        }
        if (form().time && steps_) grid.times = even_breaks(form().timeline, *steps_);
        check_size();
        first_plan_ = plan_;
    }

    [[nodiscard]] std::unique_ptr<Forward> rough(std::span<const double> theta, const Budget& budget) const override {
        budget.draw(0);
        Plan plan = first_plan_;
        const Context context{.budget = budget};
        start_at({theta.begin(), theta.end()}, Refiner(*problem_, freedom(), plan, context), rough_goal);
        return std::make_unique<ForwardMap>(*problem_, std::move(plan), budget);
    }

    Laplace prepare(const Context& context) override {
        Refiner refiner(*problem_, freedom(), plan_, context);
        std::vector<double> theta = starting_theta(*problem_, context);
        start_at(theta, refiner, rough_goal);

        Laplace laplace;
        for (int search = 0; search < most_searches; ++search) {
            context.say(fmt::format("seeking the mode on {}", describe(plan_)));
            laplace = climb(refiner, theta, context);
            theta = constrain(*problem_, laplace.mode);
            const Grid before = plan_.grid;
            const bool moved = refiner.recentre(theta);
            if (search == 0 || moved) refiner.restart_steps(theta);
            const bool refined = refiner.refine({theta}, goal()) || moved;
            if (!refined && plan_.grid == before && !refiner.refine(around(laplace, context), goal())) break;
        }
        context.say(fmt::format("{}: error {:.2g} noise sd", describe(plan_), plan_.error.data));
        return laplace;
    }

    void prepare_at(std::span<const double> theta, const Context& context) override {
        Refiner::Freedom blind = freedom();
        blind.observations = false;
        start_at({theta.begin(), theta.end()}, Refiner(*problem_, blind, plan_, context), goal());
    }

    bool review(const std::vector<std::vector<double>>& positions, const Context& context) override {
        if (positions.empty()) return false;
        const Thetas thetas = spread_over(positions);
        const bool unprepared = plan_.effort.solves == 0;
        Refiner refiner(*problem_, freedom(), plan_, context);
        if (unprepared) start_at(thetas.front(), refiner, goal());
        if (unprepared && thetas.size() == 1) return true;
        return refiner.refine(thetas, goal(), unprepared ? 1 : review_patience) || unprepared;
    }

    [[nodiscard]] std::unique_ptr<Forward> forward() const override {
        return std::make_unique<ForwardMap>(*problem_, plan_);
    }

    std::unique_ptr<Forward> auditor(const std::vector<std::vector<double>>& /*positions*/,
                                     const Context& /*context*/) override {
        constexpr std::size_t most_band_bytes = std::size_t{32} << 20;  // Bisecting a plane takes eight times this
        Scheme finer{plan_.form, plan_.grid, {}};
        if (form().widened()) finer = widened(*problem_, finer, 0.5);
        if (March(*problem_, plan_.form, plan_.grid, {}).band_bytes() > most_band_bytes &&
            finer.grid.points < most_points) {
            ++finer.grid.points;
        } else {
            for (auto& breaks : finer.grid.breaks) breaks = divided(breaks, 2);
        }
        if (form().time) finer = with_shorter_steps(finer);
        auto map = std::make_unique<ForwardMap>(*problem_, finer);
        if (!map->settle(plan_.anchor.theta)) {
            throw SolverError("on a finer grid the solution is lost. Raise solver.grid, or give a `guess` near it.");
        }
        return map;
    }

    bool refine(const std::vector<std::vector<double>>& positions, const Context& context) override {
        if (positions.empty()) return false;
        return Refiner(*problem_, freedom(), plan_, context).refine(spread_over(positions), goal());
    }

    [[nodiscard]] SolverReport report() const override {
        SolverReport result{.effort = {.solves = plan_.effort.solves,
                                       .reference_solves = plan_.effort.solves,
                                       .work = plan_.effort.work}};
        const Grid& grid = plan_.grid;
        for (std::size_t a = 0; a < grid.breaks.size(); ++a) {
            result.chosen["grid_" + form().axes[a].coordinate.name] = static_cast<double>(points_along(a));
            result.chosen["element_points"] = static_cast<double>(grid.points);
        }
        if (form().time) {
            if (grid.adaptive_tolerance > 0) {
                result.chosen["step_tolerance"] = grid.adaptive_tolerance;
            } else {
                result.chosen["time_steps"] = static_cast<double>(grid.times.size() - 1);
            }
            result.chosen["stages"] = static_cast<double>(grid.stages);
        }
        if (std::isfinite(plan_.error.data)) result.chosen["error"] = plan_.error.data;
        if (form().widened()) result.chosen["widening"] = form().smoothing.value().widening.share;
        if (plan_.ending != Ending::accurate && !(plan_.error.data <= std::max(harmful_error, tolerance_))) {
            result.findings.push_back(
                {Finding::Severity::warning, "coarse_grid",
                 fmt::format("with {}, the solver's error may move the posterior by {}. {}", describe(plan_),
                             shift_in_words(plan_.error.data, "up to"), way_out(plan_))});
        }
        return result;
    }

    [[nodiscard]] State save() const override { return saved(plan_); }
    void load(const State& state, const Context& /*context*/) override { plan_ = loaded(state, *problem_); }

private:
    [[nodiscard]] const Form& form() const { return *plan_.form; }
    [[nodiscard]] Refiner::Freedom freedom() const { return {!grid_, !steps_, !points_, !stages_}; }

    /// The fields must be right away from the data too, for predictions.
    [[nodiscard]] Error goal() const { return {tolerance_, tolerance_ / 10}; }

    [[nodiscard]] std::size_t points_along(std::size_t a) const {
        return (plan_.grid.breaks[a].size() - 1) * plan_.grid.points;
    }

    static void start_at(const std::vector<double>& theta, Refiner refiner, const Error& goal) {
        refiner.recentre(theta);
        refiner.restart_steps(theta);
        refiner.refine({theta}, goal);
    }

    void check_size() const {
        constexpr double most_bytes = 2e9;
        const auto depth = static_cast<double>(form().orders.size() * plan_.grid.stages);
        const double across = form().axes.size() == 2 ? static_cast<double>(points_along(1)) : 1;
        const double unknowns = depth * across * (form().axes.empty() ? 1 : static_cast<double>(points_along(0)));
        const double band = 3 * depth * across * static_cast<double>(plan_.grid.points + 2);
        const double bytes = sizeof(double) * unknowns * (band + 2 * static_cast<double>(plan_.grid.times.size()));
        if (bytes <= most_bytes) return;
        refuse(place_, fmt::format("would need about {:.0f} GB a chain for {}", bytes / 1e9, describe(plan_)),
               "lower `grid`, or leave it unset: its order is high, so few points go far");
    }

    /// A rough grid may overshoot to where the likelihood is undefined, so one that does is refined first.
    Laplace climb(Refiner& refiner, const std::vector<double>& theta, const Context& context) {
        const std::vector<double> position = unconstrain(*problem_, theta);
        if (!std::isfinite(Posterior(*problem_, forward()).log_density(position, {}))) refiner.refine({theta}, goal());
        context.budget.doing("seeking the mode with the reference solver");
        Posterior posterior(*problem_, std::make_unique<ForwardMap>(*problem_, plan_, context.budget));
        const Mode mode = find_mode(posterior, position);
        plan_.effort += posterior.forward().effort();
        return mode.laplace;
    }

    /// A few of the positions, after the anchor if there is one.
    [[nodiscard]] Thetas spread_over(const std::vector<std::vector<double>>& positions) const {
        Thetas thetas;
        if (!plan_.anchor.theta.empty()) thetas.push_back(plan_.anchor.theta);
        const std::size_t count = std::min(positions.size(), reviewed_draws);
        for (std::size_t i = 0; i < count; ++i) {
            thetas.push_back(constrain(*problem_, positions[(i + 1) * positions.size() / count - 1]));
            thetas.back().resize(problem_->dimension());  // Another solver's positions may have latents
        }
        return thetas;
    }

    /// The mode, and draws to either side of it.
    [[nodiscard]] Thetas around(const Laplace& laplace, const Context& context) const {
        Thetas thetas{constrain(*problem_, laplace.mode)};
        Random random(context.seed);
        std::vector<double> step(laplace.mode.size());
        std::vector<double> position(step.size());
        while (thetas.size() <= checked_draws) {
            for (double& z : position) z = random.normal();
            laplace.colour(position, step);
            for (const double side : {-1, 1}) {
                for (std::size_t i = 0; i < step.size(); ++i) position[i] = laplace.mode[i] + side * step[i];
                thetas.push_back(constrain(*problem_, position));
            }
        }
        return thetas;
    }

    double tolerance_;
    std::optional<std::int64_t> grid_;
    std::optional<std::int64_t> steps_;
    std::optional<std::int64_t> points_;
    std::optional<std::int64_t> stages_;
    Place place_;
    const Problem* problem_ = nullptr;
    Plan first_plan_;  ///< As `bind` left it
    Plan plan_;
};

}  // namespace

std::unique_ptr<Solver> spline_solver(const Choices& choices) {
    return std::make_unique<SplineSolver>(choices);
}

}  // namespace bbilo::reference
