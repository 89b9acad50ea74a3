#include "refiner.hpp"

#include "mesh.hpp"
#include "steps.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <utility>

namespace bbilo::reference {
namespace {

constexpr int most_rounds = 40;
constexpr int most_failed_rounds = 3;
constexpr int most_range_updates = 3;
constexpr std::size_t highest_points = 5;
constexpr double infinity = std::numeric_limits<double>::infinity();

// A grid at these limits is still bisected once, to measure its error.
constexpr std::size_t most_band_bytes = std::size_t{100} << 20;
constexpr double least_step_tolerance = 1e-11;
constexpr double least_share = 1e-7;

/// Steps that change with theta make the density rough by about their error, so that starts out small.
constexpr double first_adaptive_tolerance = 1e-4;

/// Of one solve, in the units of Budget. No chain could use a slower one.
constexpr double most_work = 1e9;

/// From this work of a solve, and up to this many unknowns, it pays to measure the posterior's shift itself.
constexpr double costly_work = 5e5;
constexpr std::size_t few_unknowns = 16;

std::vector<double> first_times(const Form& form) {
    return even_breaks(form.timeline, 4);
}

}  // namespace

std::string describe(const Scheme& scheme) {
    const Grid& grid = scheme.grid;
    if (grid.adaptive_tolerance > 0) return "time steps chosen in each solve";
    std::string text;
    for (const auto& breaks : grid.breaks)
        text += fmt::format("{}{}", text.empty() ? "" : " x ", (breaks.size() - 1) * grid.points);
    if (!text.empty()) text += scheme.form->time ? " points and " : " points";
    return scheme.form->time ? fmt::format("{}{} time steps", text, grid.times.size() - 1) : text;
}

Refiner::Refiner(const Problem& problem, Freedom freedom, Plan& plan, const Context& context)
    : problem_(problem), freedom_(freedom), plan_(plan), context_(context) {
    freedom_.steps = freedom.steps && form().time;
}

void Refiner::give_up(std::span<const double> theta) const {
    std::vector<std::string> values;
    values.reserve(problem_.parameters.size());
    for (std::size_t i = 0; i < problem_.parameters.size(); ++i) {
        values.push_back(fmt::format("{} = {:.6g}", problem_.parameters[i].name, theta[i]));
    }
    throw SolverError(fmt::format(
        "the reference solver found no solution at {}. {}",
        values.empty() ? "the start" : fmt::to_string(fmt::join(values, ", ")),
        form().time
            ? "It may blow up, or leave the range where the equations are defined. Choose other values with "
              "`init`; a field without a time derivative may need a `guess`"
            : "The conditions may not determine one. For a nonlinear equation give a `guess` near the solution, "
              "or choose other values with `init`"));
}

/// False if the solution at the centre cannot be followed.
bool Refiner::fit_steps(const Thetas& thetas) {
    for (const auto& theta : thetas) {
        if (plan_.grid.adaptive_tolerance > 0 || !form().holds(theta)) continue;
        ++plan_.effort.solves;
        if (auto times = choose_steps(problem_, form(), plan_.grid, theta, plan_.step_tolerance, context_.budget)) {
            plan_.grid.times = std::move(*times);
        } else if (&theta == &thetas.front()) {
            return false;
        }
    }
    return true;
}

void Refiner::restart_steps(const std::vector<double>& theta) {
    if (!freedom_.steps || plan_.grid.adaptive_tolerance > 0) return;
    context_.budget.doing("choosing the reference solver's time steps");
    const std::vector<double> before = std::exchange(plan_.grid.times, first_times(form()));
    if (!fit_steps({theta})) plan_.grid.times = before;
    if (!form().axes.empty() || !form().smoothing) return;
    // While the fields' ranges are unknown, no switch in them is at work.
    const bool switches = form().widened() && !form().smoothing->widening.fields.empty();
    if (!(switches || has_fast_moments(form(), plan_.grid.times)) ||
        March(problem_, plan_.form, plan_.grid, {}).linear())
        return;
    plan_.grid.adaptive_tolerance = first_adaptive_tolerance;
    plan_.grid.times = even_breaks(form().timeline, 1);
}

// The errors of the parts are about independent, so each gets an equal share of the square.
Refiner::Excesses Refiner::measure(const Solutions& base, const Thetas& thetas, const Error& goal) {
    const std::size_t axes = form().axes.size();
    const std::size_t grids = axes + (form().time ? 1 : 0);
    std::vector<Error> errors(grids + (form().widened() ? 1 : 0));
    std::vector<Effort> efforts(errors.size());
    context_.parallel(errors.size(), [&](std::size_t k) {
        if (k == grids) {
            errors[k] = widening_error(base, thetas, efforts[k]);
            return;
        }
        Scheme finer = k < axes ? Scheme(plan_) : with_shorter_steps(plan_);
        if (k < axes) finer.grid.breaks[k] = divided(finer.grid.breaks[k], 2);
        const Solutions fine(problem_, finer, thetas, shape_.has_value(), context_.budget);
        efforts[k] = fine.map->effort();
        errors[k] = base.error_against(fine, thetas.size(), shape_);
    });
    plan_.error = {};
    std::vector<double> excesses;
    for (std::size_t k = 0; k < errors.size(); ++k) {
        plan_.error = {std::hypot(plan_.error.data, errors[k].data), std::hypot(plan_.error.fields, errors[k].fields)};
        plan_.effort += efforts[k];
        excesses.push_back(std::sqrt(static_cast<double>(errors.size())) * errors[k].over(goal));
    }
    const std::size_t worst = std::ranges::max_element(excesses) - excesses.begin();
    plan_.worst = worst < axes    ? "the elements along " + form().axes[worst].coordinate.name
                  : worst < grids ? "the time steps"
                                  : "the widening of a switch";
    return {{excesses.begin(), excesses.begin() + static_cast<std::ptrdiff_t>(axes)},
            form().time ? excesses[axes] : 0,
            form().widened() ? excesses.back() : 0};
}

bool Refiner::refine_elements(const Solutions& base, const std::vector<double>& excesses) {
    Grid grid = plan_.grid;
    const March& march = base.map->march();
    const bool guided = base.solved() && base.map->on_scheme();
    for (std::size_t a = 0; a < form().axes.size(); ++a) {
        const std::size_t count = grid.breaks[a].size() - 1;
        if (!(excesses[a] > 1) || !freedom_.elements || count >= most_elements + form().axes[a].stops.size()) continue;
        // Short of the asymptotic order, small steps end nearer to the coarsest grid that will do.
        const double growth = std::clamp(std::pow(excesses[a], 1.0 / static_cast<double>(grid.points + 2)), 1.15, 1.6);
        const auto wanted = static_cast<std::size_t>(std::ceil(static_cast<double>(count) * growth));
        grid.breaks[a] = guided ? adapted_breaks(form(), plan_.grid, march, a, wanted) : divided(grid.breaks[a], 2);
    }
    if (grid == plan_.grid) return false;
    // A low degree has the narrowest band, and is cheapest until the elements grow many.
    const std::size_t many = form().axes.size() == 1 ? 40 : 16;
    const auto is_crowded = [&](const auto& breaks) { return breaks.size() > many + 1; };
    if (freedom_.degree && grid.points < highest_points && guided && std::ranges::any_of(grid.breaks, is_crowded)) {
        for (std::size_t a = 0; a < form().axes.size(); ++a) {
            const std::size_t count = (grid.breaks[a].size() - 1) * grid.points / (grid.points + 1);
            grid.breaks[a] = adapted_breaks(form(), plan_.grid, march, a, count);
        }
        ++grid.points;
    }
    plan_.grid = grid;
    return true;
}

bool Refiner::refine_steps(const Thetas& thetas, double excess) {
    if (double& tolerance = plan_.grid.adaptive_tolerance; tolerance > 0) {
        return std::exchange(tolerance, std::max(tolerance / std::clamp(excess, 2.0, 30.0), least_step_tolerance)) >
               least_step_tolerance;
    }
    const std::size_t count = plan_.grid.times.size();
    if (!freedom_.steps || 2 * count > most_steps) return false;
    for (double factor = std::clamp(excess, 2.0, 30.0); plan_.grid.times.size() == count; factor = 2) {
        plan_.step_tolerance = std::max(plan_.step_tolerance / factor, least_step_tolerance);
        if (!fit_steps(thetas) || plan_.step_tolerance == least_step_tolerance) break;
    }
    if (plan_.grid.times.size() == count) plan_.grid.times = divided(plan_.grid.times, 2);
    consider_more_stages(thetas);
    return true;
}

// One more stage costs about half as much again, and pays if it saves more than that in steps.
void Refiner::consider_more_stages(const Thetas& thetas) {
    constexpr std::size_t many_steps = 24;
    const Grid before = plan_.grid;
    if (!freedom_.stages || before.times.size() <= many_steps || before.stages + form().axes.size() >= most_stages)
        return;
    ++plan_.grid.stages;
    plan_.grid.times = first_times(form());
    if (!fit_steps(thetas) || 3 * plan_.grid.times.size() > 2 * before.times.size()) plan_.grid = before;
}

/// Why nothing could be refined, if that is so.
std::optional<Ending> Refiner::improve(const Solutions& base, const Thetas& thetas, const Excesses& excesses) {
    if (base.map->march().band_bytes() > most_band_bytes) return Ending::too_large;
    if (base.work > most_work) return Ending::too_slow;
    // A switch is narrowed no faster than the grid follows it.
    const double of_grid = std::max(excesses.steps, excesses.axes.empty() ? 0 : std::ranges::max(excesses.axes));
    const bool free = freedom_.elements && (freedom_.steps || !form().time);
    const bool narrows = excesses.widening > (free ? std::max(1.0, of_grid) : 1);
    if (narrows && (retreats_ > most_retreats || form().smoothing.value().widening.share <= least_share))
        return Ending::switch_too_narrow;
    if (narrows) wider_.emplace(Wider{plan_, base.evaluations.front()}).centre.gradient.clear();
    bool improved = refine_elements(base, excesses.axes) || narrows;
    if (narrows) {
        Smoothing smoothing = form().smoothing.value();
        smoothing.widening.share /= std::clamp(1.1 * std::sqrt(excesses.widening), 1.25, 3.0);
        reform(smoothing);
    }
    if (excesses.steps > 1 && refine_steps(thetas, excesses.steps)) improved = true;
    if (improved) return std::nullopt;
    return free ? Ending::too_large : Ending::fixed_by_user;
}

// Most of an error in many rows moves no parameter, so its bound may ask for a far finer grid than the posterior needs.
bool Refiner::find_shape(const Solutions& base, const std::vector<double>& theta, const Error& goal) {
    if (shape_ || !freedom_.observations || !std::isfinite(goal.data) || base.work < costly_work ||
        problem_.dimension() > few_unknowns)
        return false;
    Posterior posterior(problem_, borrowed(*base.map));
    const std::vector<double> position = unconstrain(problem_, theta);
    if (!std::isfinite(posterior.log_density(position, {}))) return false;
    shape_ = find_mode(posterior, position, 0).laplace;
    return true;
}

bool Refiner::refine(const Thetas& thetas, const Error& goal, double patience) {
    const Scheme first = plan_;
    shape_.reset();
    for (int round = 0, failed_rounds = 0, range_updates = 0;;) {
        context_.budget.doing("refining the reference solver, on " + describe(plan_));
        const Solutions base(problem_, plan_, thetas, shape_.has_value(), context_.budget);
        plan_.effort += base.map->effort();
        if (base.solved() && lost_switch(base, goal)) {
            retreat();
            continue;
        }
        if (base.solved()) wider_.reset();
        if (thetas.size() == 1 && range_updates < most_range_updates && update_ranges(base)) {
            ++range_updates;
            restart_steps(thetas.front());
            continue;
        }
        if (base.solved() && find_shape(base, thetas.front(), goal)) continue;
        if (!base.solved() && ++failed_rounds > most_failed_rounds) {
            if (!wider_) give_up(thetas.front());
            retreats_ = most_retreats;
            retreat();
            continue;
        }
        const Excesses excesses =
            base.solved() ? measure(base, thetas, goal) : Excesses{std::vector(form().axes.size(), infinity), infinity};
        std::optional<Ending> ending = Ending::accurate;
        if (!base.solved() || !(plan_.error.over(goal) <= (round == 0 ? patience : 1))) {
            ending = round < most_rounds ? improve(base, thetas, excesses) : Ending::out_of_rounds;
        } else if (patience == 1 && follow_kinks(base, thetas, goal)) {
            continue;
        }
        ++round;
        if (!ending) continue;
        if (!base.solved()) give_up(thetas.front());
        plan_.ending = *ending;
        const bool changed = plan_.grid != first.grid || plan_.form != first.form;
        if (changed || plan_.anchor.theta.empty() || thetas.size() == 1) plan_.anchor = base.map->march().anchor();
        return changed;
    }
}

}  // namespace bbilo::reference
