#include "spline_solver.hpp"

#include "mesh.hpp"
#include "refiner.hpp"
#include "steps.hpp"
#include "text/magnitude.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>

namespace bbilo::reference {
namespace {

/// Before the mode is known, the data's noise says nothing of the accuracy needed.
constexpr Distance rough{std::numeric_limits<double>::max(), 0.01};

constexpr std::size_t checked_draws = 4;
constexpr std::size_t reviewed_draws = 8;
constexpr int most_searches = 5;

/// Warm-up reaches into the tails, which weigh little, and a refinement costs the chains their adaptation.
constexpr double review_patience = 2.5;

/// A shift of this many posterior sds is worth a warning.
constexpr double harmful_error = 0.2;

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
        form_ = std::make_unique<Form>(problem);
        const std::size_t axes = form_->axes.size();
        Grid& grid = plan_.grid;
        grid.points = points_.value_or(grid_ ? 4 : axes == 1 ? 3 : 2);
        // The stages are solved together, at a cost that grows with their cube and with the band.
        grid.stages = form_->time ? stages_.value_or(std::array{5, 3, 2}.at(axes)) : 1;
        for (const Axis& axis : form_->axes) grid.breaks.push_back(even_breaks(axis, axes == 1 ? 6 : 4));
        const March trial(problem, *form_, grid, {});  // It refuses conditions that do not fit the splines

        for (std::size_t a = 0; grid_ && a < axes; ++a) {
            grid.breaks[a] = even_breaks(form_->axes[a], (*grid_ + grid.points - 1) / grid.points);
        }
        if (form_->time && steps_) grid.times = even_breaks({}, *steps_);
        check_size();
    }

    Laplace prepare(const Context& context) override {
        Refiner refiner(*problem_, *form_, freedom(), plan_, context);
        std::vector<double> theta = initial_theta(*problem_);
        refiner.restart_steps(theta);
        refiner.refine({theta}, rough);

        Laplace laplace;
        for (int search = 0; search < most_searches; ++search) {
            context.say(fmt::format("seeking the mode on {}", describe()));
            laplace = climb(refiner, theta, context);
            theta = constrain(*problem_, laplace.mode);
            const Grid before = plan_.grid;
            if (search == 0) refiner.restart_steps(theta);
            refiner.refine({theta}, goal());
            if (plan_.grid == before && !refiner.refine(around(laplace, context), goal())) break;
        }
        context.say(fmt::format("{}: error {:.2g} noise sd", describe(), plan_.error.data));
        return laplace;
    }

    void prepare_at(std::span<const double> theta, const Context& context) override {
        Refiner refiner(*problem_, *form_, freedom(), plan_, context);
        const std::vector<double> centre(theta.begin(), theta.end());
        refiner.restart_steps(centre);
        refiner.refine({centre}, goal());
    }

    bool review(const std::vector<std::vector<double>>& positions, const Context& context) override {
        if (positions.empty()) return false;
        const Thetas thetas = spread_over(positions);
        const bool unprepared = plan_.solves == 0;
        if (unprepared) prepare_at(thetas.front(), context);
        Refiner refiner(*problem_, *form_, freedom(), plan_, context);
        return refiner.refine(thetas, goal(), unprepared ? 1 : review_patience) || unprepared;
    }

    [[nodiscard]] std::unique_ptr<Forward> forward() const override {
        return std::make_unique<March>(*problem_, *form_, plan_.grid, plan_.anchor);
    }

    std::unique_ptr<Forward> auditor(const std::vector<std::vector<double>>& /*positions*/,
                                     const Context& /*context*/) override {
        constexpr std::size_t most_band_bytes = std::size_t{32} << 20;  // Bisecting a plane takes eight times this
        Grid finer = plan_.grid;
        if (March(*problem_, *form_, plan_.grid, {}).band_bytes() > most_band_bytes) {
            ++finer.points;
        } else {
            for (auto& breaks : finer.breaks) breaks = bisected(breaks);
        }
        if (form_->time) finer.times = bisected(finer.times);
        auto march = std::make_unique<March>(*problem_, *form_, finer, Anchor{});
        if (!march->settle(initial_theta(*problem_), plan_.anchor.theta)) {
            throw SolverError("on a finer grid the solution is lost. Raise solver.grid, or give a `guess` near it.");
        }
        return march;
    }

    bool refine(const std::vector<std::vector<double>>& positions, const Context& context) override {
        if (positions.empty()) return false;
        return Refiner(*problem_, *form_, freedom(), plan_, context).refine(spread_over(positions), goal());
    }

    [[nodiscard]] SolverReport report() const override {
        SolverReport result{.effort = {.solves = plan_.solves, .reference_solves = plan_.solves}};
        const Grid& grid = plan_.grid;
        for (std::size_t a = 0; a < grid.breaks.size(); ++a) {
            result.chosen["grid_" + form_->axes[a].coordinate.name] = static_cast<double>(points_along(a));
            result.chosen["element_points"] = static_cast<double>(grid.points);
        }
        if (form_->time) {
            result.chosen["time_steps"] = static_cast<double>(grid.times.size() - 1);
            result.chosen["stages"] = static_cast<double>(grid.stages);
        }
        if (std::isfinite(plan_.error.data)) result.chosen["error"] = plan_.error.data;
        if (plan_.at_limit && !(plan_.error.data <= std::max(harmful_error, tolerance_))) {
            result.findings.push_back(
                {Finding::Severity::warning, "coarse_grid",
                 fmt::format("with {}, the solver's error may move the posterior by {}. {}", describe(),
                             shift_in_words(plan_.error.data, "up to"),
                             grid_ || steps_ ? "Raise solver.grid and solver.time_steps, or leave them unset"
                                             : "The grid is at its limit: smooth any jumps in the model, or try "
                                               "solver.type = \"bilo\"")});
        }
        if (plan_.hidden_jump) {
            result.findings.push_back(
                {Finding::Severity::warning, "unresolved_coefficient",
                 "a coefficient changes too sharply for the grid to see, so the solution may be "
                 "wrong. Smooth it, leave solver.grid unset, or make the flux a field of its own"});
        }
        return result;
    }

    [[nodiscard]] State save() const override {
        State state{{"times", plan_.grid.times},
                    {"anchor_theta", plan_.anchor.theta},
                    {"anchor_solution", plan_.anchor.solution},
                    {"figures",
                     {static_cast<double>(plan_.grid.points), static_cast<double>(plan_.grid.stages),
                      plan_.step_tolerance, plan_.error.data, plan_.error.fields, plan_.at_limit ? 1.0 : 0.0,
                      static_cast<double>(plan_.solves), plan_.hidden_jump ? 1.0 : 0.0}}};
        for (std::size_t a = 0; a < plan_.grid.breaks.size(); ++a)
            state[fmt::format("breaks_{}", a)] = plan_.grid.breaks[a];
        return state;
    }

    void load(const State& state, const Context& /*context*/) override {
        const auto& figures = state.at("figures");
        Plan plan{
            {static_cast<std::size_t>(figures.at(0)), static_cast<std::size_t>(figures.at(1)), {}, state.at("times")},
            {state.at("anchor_theta"), state.at("anchor_solution")},
            figures.at(2),
            {figures.at(3), figures.at(4)},
            figures.at(5) != 0,
            static_cast<std::uint64_t>(figures.at(6)),
            figures.at(7) != 0};
        for (std::size_t a = 0; a < form_->axes.size(); ++a)
            plan.grid.breaks.push_back(state.at(fmt::format("breaks_{}", a)));
        if (!fits(plan))
            throw SolverError("the saved grid of the reference solver is damaged; run the experiment again");
        plan_ = std::move(plan);
    }

private:
    [[nodiscard]] Refiner::Freedom freedom() const { return {!grid_, !steps_, !points_, !stages_}; }

    /// The fields must be right away from the data too, for predictions.
    [[nodiscard]] Distance goal() const { return {tolerance_, tolerance_ / 10}; }

    [[nodiscard]] std::size_t points_along(std::size_t a) const {
        return (plan_.grid.breaks[a].size() - 1) * plan_.grid.points;
    }

    [[nodiscard]] std::string describe() const {
        std::string text;
        for (std::size_t a = 0; a < form_->axes.size(); ++a)
            text += fmt::format("{}{}", a > 0 ? " x " : "", points_along(a));
        if (!text.empty()) text += form_->time ? " points and " : " points";
        return form_->time ? fmt::format("{}{} time steps", text, plan_.grid.times.size() - 1) : text;
    }

    void check_size() const {
        constexpr double most_bytes = 2e9;
        const auto depth = static_cast<double>(form_->orders.size() * plan_.grid.stages);
        const double across = form_->axes.size() == 2 ? static_cast<double>(points_along(1)) : 1;
        const double unknowns = depth * across * (form_->axes.empty() ? 1 : static_cast<double>(points_along(0)));
        const double band = 3 * depth * across * static_cast<double>(plan_.grid.points + 2);
        const double bytes = sizeof(double) * unknowns * (band + 2 * static_cast<double>(plan_.grid.times.size()));
        if (bytes <= most_bytes) return;
        refuse(place_, fmt::format("would need about {:.0f} GB a chain for {}", bytes / 1e9, describe()),
               "lower `grid`, or leave it unset: its order is high, so few points go far");
    }

    [[nodiscard]] bool fits(const Plan& plan) const {
        const Grid& grid = plan.grid;
        const auto rises = [](const std::vector<double>& x) {
            return x.size() > 1 &&
                   std::ranges::adjacent_find(x, [](double a, double b) { return !(a < b); }) == x.end();
        };
        if (grid.points < 1 || grid.points > 12 || grid.stages < 1 || grid.stages > most_stages || !rises(grid.times) ||
            !std::ranges::all_of(grid.breaks, rises)) {
            return false;
        }
        return plan.anchor.solution.empty() || (plan.anchor.theta.size() == problem_->dimension() &&
                                                plan.anchor.solution.size() == field_space(*form_, grid).size());
    }

    /// A rough grid may overshoot to where the likelihood is undefined, so one that does is refined first.
    Laplace climb(Refiner& refiner, const std::vector<double>& theta, const Context& context) {
        const std::vector<double> position = unconstrain(*problem_, theta);
        if (!std::isfinite(Posterior(*problem_, forward()).log_density(position, {}))) refiner.refine({theta}, goal());
        context.breathe();
        Posterior posterior(*problem_, forward());
        const Mode mode = find_mode(posterior, position);
        plan_.solves += posterior.forward().effort().solves;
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
    std::unique_ptr<Form> form_;
    Plan plan_;
};

}  // namespace

std::unique_ptr<Solver> spline_solver(const Choices& choices) {
    return std::make_unique<SplineSolver>(choices);
}

}  // namespace bbilo::reference
