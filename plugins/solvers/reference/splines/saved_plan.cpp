#include "saved_plan.hpp"

#include <fmt/core.h>

namespace bbilo::reference {
namespace {

[[noreturn]] void refuse_damage() {
    throw SolverError("the saved grid of the reference solver is damaged; run the experiment again");
}

/// The first release saved none.
std::optional<Smoothing> loaded_smoothing(const State& state, const Problem& problem) {
    if (!state.contains("smoothing")) return std::nullopt;
    const std::vector<double>& figures = state.at("smoothing");
    Smoothing smoothing{state.at("centre"), {figures.at(0)}, figures.at(1) != 0};
    for (std::size_t i = 2; i + 1 < figures.size(); i += 2)
        smoothing.widening.fields.push_back({figures[i], figures[i + 1]});
    if (smoothing.centre.size() != problem.dimension()) refuse_damage();
    return smoothing;
}

bool fits(const std::vector<double>& breaks, const Axis& axis) {
    const auto falls = [](double a, double b) { return !(a < b); };
    return breaks.size() > 1 && std::ranges::adjacent_find(breaks, falls) == breaks.end() &&
           std::ranges::includes(breaks, axis.cuts);
}

bool fits(const Plan& plan, const Problem& problem) {
    const Grid& grid = plan.grid;
    if (grid.points < 1 || grid.points > most_points || grid.stages < 1 || grid.stages > most_stages) return false;
    for (std::size_t a = 0; a < grid.breaks.size(); ++a) {
        if (!fits(grid.breaks[a], plan.form->axes[a])) return false;
    }
    if (!fits(grid.times, plan.form->timeline) || plan.ending > Ending::switch_too_narrow) return false;
    return plan.anchor.solution.empty() || (plan.anchor.theta.size() == problem.dimension() &&
                                            plan.anchor.solution.size() == field_space(*plan.form, grid).size());
}

/// On another processor a cut may come out a rounding away from where it was.
void snap(std::vector<double>& breaks, const Axis& axis) {
    for (const double stop : axis.stops) {
        const double rounding = 1e-15 * std::max(std::abs(axis.coordinate.lower), std::abs(axis.coordinate.upper));
        const auto near = std::ranges::lower_bound(breaks, stop - rounding);
        if (near != breaks.end() && *near <= stop + rounding) *near = stop;
    }
}

}  // namespace

State saved(const Plan& plan) {
    State state{{"times", plan.grid.times},
                {"anchor_theta", plan.anchor.theta},
                {"anchor_solution", plan.anchor.solution},
                {"figures",
                 {static_cast<double>(plan.grid.points), static_cast<double>(plan.grid.stages), plan.step_tolerance,
                  plan.error.data, plan.error.fields, static_cast<double>(plan.ending),
                  static_cast<double>(plan.effort.solves)}}};
    for (std::size_t a = 0; a < plan.grid.breaks.size(); ++a) state[fmt::format("breaks_{}", a)] = plan.grid.breaks[a];
    if (plan.grid.adaptive_tolerance > 0) state["adaptive_tolerance"] = {plan.grid.adaptive_tolerance};
    if (const auto& smoothing = plan.form->smoothing) {
        state["centre"] = smoothing->centre;
        std::vector<double>& figures =
            state["smoothing"] = {smoothing->widening.share, smoothing->follows_kinks ? 1.0 : 0.0};
        for (const Range& range : smoothing->widening.fields) figures.insert(figures.end(), {range.least, range.most});
    }
    return state;
}

Plan loaded(const State& state, const Problem& problem) {
    const auto& figures = state.at("figures");
    Plan plan{
        {std::make_shared<const Form>(problem, loaded_smoothing(state, problem)),
         {static_cast<std::size_t>(figures.at(0)), static_cast<std::size_t>(figures.at(1)), {}, state.at("times")},
         {state.at("anchor_theta"), state.at("anchor_solution")},
         figures.at(2)},
        {figures.at(3), figures.at(4)},
        static_cast<Ending>(static_cast<std::uint8_t>(figures.at(5)))};
    plan.effort.solves = static_cast<std::uint64_t>(figures.at(6));
    if (state.contains("adaptive_tolerance")) plan.grid.adaptive_tolerance = state.at("adaptive_tolerance").at(0);
    snap(plan.grid.times, plan.form->timeline);
    for (std::size_t a = 0; a < plan.form->axes.size(); ++a) {
        snap(plan.grid.breaks.emplace_back(state.at(fmt::format("breaks_{}", a))), plan.form->axes[a]);
    }
    if (!fits(plan, problem)) refuse_damage();
    return plan;
}

}  // namespace bbilo::reference
