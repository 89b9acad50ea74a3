#include "refiner.hpp"

#include "mesh.hpp"
#include "steps.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <utility>

namespace bbilo::reference {
namespace {

constexpr int most_rounds = 25;
constexpr int most_failed_rounds = 3;
constexpr std::size_t highest_points = 5;
constexpr double infinity = std::numeric_limits<double>::infinity();

// A grid at these limits is still bisected once, to measure its error.
constexpr std::size_t most_elements = 2048;
constexpr std::size_t most_band_bytes = std::size_t{100} << 20;
constexpr std::array<std::size_t, most_axes + 1> most_marched_bytes{1UL << 28, 1UL << 28, 1UL << 32};
constexpr double least_step_tolerance = 1e-11;

std::vector<double> first_times() {
    return {0, 0.25, 0.5, 0.75, 1};
}

double excess_over(const Distance& goal, const Distance& error) {
    return std::max(error.data / goal.data, error.fields / goal.fields);
}

/// Whether a solve would grow too large or too slow.
bool is_large(const Survey& survey, const Grid& grid) {
    const std::size_t bytes = survey.march->band_bytes();
    return bytes > most_band_bytes || bytes * grid.times.size() > most_marched_bytes.at(grid.breaks.size());
}

}  // namespace

Refiner::Refiner(const Problem& problem, const Form& form, Freedom freedom, Plan& plan, const Context& context)
    : problem_(problem), form_(form), freedom_(freedom), plan_(plan), context_(context) {
    freedom_.steps = freedom.steps && form.time;
}

void Refiner::give_up(std::span<const double> theta) const {
    std::vector<std::string> values;
    for (std::size_t i = 0; i < problem_.parameters.size(); ++i) {
        values.push_back(fmt::format("{} = {:.6g}", problem_.parameters[i].name, theta[i]));
    }
    throw SolverError(fmt::format(
        "the reference solver found no solution at {}. {}",
        values.empty() ? "the start" : fmt::to_string(fmt::join(values, ", ")),
        form_.time ? "It may blow up, or leave the range where the equations are defined. Choose other values with "
                     "`init`; a field without a time derivative may need a `guess`"
                   : "The conditions may not determine one. For a nonlinear equation give a `guess` near the solution, "
                     "or choose other values with `init`"));
}

/// False if the solution at the centre cannot be followed.
bool Refiner::fit_steps(const Thetas& thetas) {
    for (const auto& theta : thetas) {
        ++plan_.solves;
        if (auto times = choose_steps(problem_, form_, plan_.grid, theta, plan_.step_tolerance, context_)) {
            plan_.grid.times = std::move(*times);
        } else if (&theta == &thetas.front()) {
            return false;
        }
    }
    return true;
}

void Refiner::restart_steps(const std::vector<double>& theta) {
    if (!freedom_.steps) return;
    const std::vector<double> before = std::exchange(plan_.grid.times, first_times());
    if (!fit_steps({theta})) plan_.grid.times = before;
}

std::vector<Distance> Refiner::measure(const Survey& base, const Thetas& thetas) {
    const std::size_t axes = form_.axes.size();
    std::vector<Distance> errors(axes + (form_.time ? 1 : 0));
    std::vector<std::uint64_t> solves(errors.size());
    context_.parallel(errors.size(), [&](std::size_t k) {
        Grid finer = plan_.grid;
        std::vector<double>& cuts = k < axes ? finer.breaks[k] : finer.times;
        cuts = bisected(cuts);
        const Survey fine(problem_, form_, finer, thetas);
        solves[k] = fine.march->effort().solves;
        for (std::size_t i = 0; i < thetas.size(); ++i) {
            const auto& coarse_sighting = base.sightings[i];
            const auto& fine_sighting = fine.sightings[i];
            // Away from the centre, a theta at which the finer grid fails too may simply have no solution.
            if (!fine_sighting && i > 0) continue;
            const Distance gap = coarse_sighting && fine_sighting ? distance(*coarse_sighting, *fine_sighting)
                                                                  : Distance{infinity, infinity};
            errors[k] = {std::max(errors[k].data, gap.data), std::max(errors[k].fields, gap.fields)};
        }
    });
    plan_.error = {};
    for (std::size_t k = 0; k < errors.size(); ++k) {
        plan_.error = {std::hypot(plan_.error.data, errors[k].data), std::hypot(plan_.error.fields, errors[k].fields)};
        plan_.solves += solves[k];
    }
    return errors;
}

bool Refiner::refine_axis(const Survey& base, std::size_t a, double excess, Grid& grid) const {
    const std::size_t count = plan_.grid.breaks[a].size() - 1;
    if (!freedom_.elements || count >= most_elements) return false;
    if (!base.sightings.front()) {
        grid.breaks[a] = bisected(grid.breaks[a]);
        return true;
    }
    // Short of the asymptotic order, small steps end nearer to the coarsest grid that will do.
    const double growth = std::clamp(std::pow(excess, 1.0 / static_cast<double>(grid.points + 2)), 1.15, 1.6);
    const auto wanted = static_cast<std::size_t>(std::ceil(static_cast<double>(count) * growth));
    grid.breaks[a] = adapted_breaks(form_, plan_.grid, *base.march, a, wanted);
    return true;
}

bool Refiner::refine_steps(const Thetas& thetas, double excess) {
    const std::size_t count = plan_.grid.times.size();
    if (!freedom_.steps || 2 * count > most_steps) return false;
    for (double factor = std::clamp(excess, 2.0, 30.0); plan_.grid.times.size() == count; factor = 2) {
        plan_.step_tolerance = std::max(plan_.step_tolerance / factor, least_step_tolerance);
        if (!fit_steps(thetas) || plan_.step_tolerance == least_step_tolerance) break;
    }
    if (plan_.grid.times.size() == count) plan_.grid.times = bisected(plan_.grid.times);
    consider_more_stages(thetas);
    return true;
}

// One more stage costs about half as much again, and pays if it saves more than that in steps.
void Refiner::consider_more_stages(const Thetas& thetas) {
    constexpr std::size_t many_steps = 24;
    const Grid before = plan_.grid;
    if (!freedom_.stages || before.times.size() <= many_steps || before.stages + form_.axes.size() >= most_stages)
        return;
    ++plan_.grid.stages;
    plan_.grid.times = first_times();
    if (!fit_steps(thetas) || 3 * plan_.grid.times.size() > 2 * before.times.size()) plan_.grid = before;
}

bool Refiner::improve(const Survey& base, const Thetas& thetas, const std::vector<double>& excesses) {
    if (is_large(base, plan_.grid)) return false;
    bool improved = false;
    Grid grid = plan_.grid;
    for (std::size_t a = 0; a < form_.axes.size(); ++a) {
        if (excesses[a] > 1 && refine_axis(base, a, excesses[a], grid)) improved = true;
    }
    // A low degree has the narrowest band, and is cheapest until the elements grow many.
    const std::size_t many = form_.axes.size() == 1 ? 40 : 16;
    const auto is_crowded = [&](const auto& breaks) { return breaks.size() > many + 1; };
    if (improved && freedom_.degree && grid.points < highest_points && base.sightings.front() &&
        std::ranges::any_of(grid.breaks, is_crowded)) {
        for (std::size_t a = 0; a < form_.axes.size(); ++a) {
            const std::size_t count = (grid.breaks[a].size() - 1) * grid.points / (grid.points + 1);
            grid.breaks[a] = adapted_breaks(form_, plan_.grid, *base.march, a, count);
        }
        ++grid.points;
    }
    plan_.grid = grid;
    if (form_.time && excesses.back() > 1 && refine_steps(thetas, excesses.back())) improved = true;
    return improved;
}

bool Refiner::refine(const Thetas& thetas, const Distance& goal, double patience) {
    const Grid first = plan_.grid;
    for (int round = 0, failed_rounds = 0;; ++round) {
        context_.breathe();
        Grid resolving = plan_.grid;
        const bool resolved = resolve_coefficients(problem_, form_, thetas.front(), resolving);
        const bool as_it_stands = !freedom_.elements || (round == 0 && patience > 1);
        if (!as_it_stands) plan_.grid = resolving;
        if (patience == 1) plan_.hidden_jump = !resolved || plan_.grid != resolving;
        const Survey base(problem_, form_, plan_.grid, thetas);
        plan_.solves += base.march->effort().solves;
        const bool solved = base.sightings.front().has_value();
        if (!solved && ++failed_rounds > most_failed_rounds) give_up(thetas.front());

        // The errors of the axes and of time are about independent, so each gets an equal share of the square.
        std::vector<double> excesses(form_.axes.size() + (form_.time ? 1 : 0), infinity);
        if (solved) {
            const double shares = std::sqrt(static_cast<double>(excesses.size()));
            std::ranges::transform(measure(base, thetas), excesses.begin(),
                                   [&](const Distance& error) { return shares * excess_over(goal, error); });
        }
        const bool enough = solved && excess_over(goal, plan_.error) <= (round == 0 ? patience : 1);
        if (!enough && round < most_rounds && improve(base, thetas, excesses)) continue;
        if (!solved) give_up(thetas.front());
        plan_.at_limit = !enough;
        const bool changed = plan_.grid != first;
        if (changed || plan_.anchor.theta.empty() || thetas.size() == 1) plan_.anchor = base.march->anchor();
        return changed;
    }
}

}  // namespace bbilo::reference
