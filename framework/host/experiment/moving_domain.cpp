#include "experiment/moving_domain.hpp"

#include "experiment/grid.hpp"
#include "experiment/prediction.hpp"
#include "model/access.hpp"
#include "model/lowering.hpp"
#include "posterior/delegation.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

constexpr int halvings = 7;
constexpr double work_a_try = 1e9;

/// A domain that is down to this share of its greatest width, and still shrinking when the solver gives out, collapses.
constexpr double collapsed = 0.25;

Points over_time(const Model& model) {
    std::vector<bool> used(max_coordinates);
    if (const auto time = model.time()) used[*time] = true;
    return even_grid(model, used, 65);
}

/// A coordinate's width over time, if the model can be solved until `end`.
std::vector<double> widths_until(const Problem& problem, const std::array<Expr, 2>& ends, std::size_t time,
                                 double end) {
    Problem shorter{spanning(problem.model, time, problem.model.coordinates()[time].lower, end), problem.parameters,
                    problem.functions};
    std::erase_if(ModelAccess(shorter.model).events, [&](const Event& e) { return e.time.constant() >= end; });
    const std::vector<double> theta = initial_theta(problem);
    try {
        const auto solver = bound_solver("auto", shorter);
        const auto forward = solver->rough(theta, Budget().part(work_a_try));
        if (!forward || !forward->solve(theta, {})) return {};
        Prediction width(shorter, ends[1] - ends[0], over_time(shorter.model), readers_of(*forward));
        const auto values = width.at(theta);
        return {values.begin(), values.end()};
    } catch (const SolverError&) {
        return {};
    }
}

void check_collapse(const Member& member, const Coordinate& axis, const Coordinate& time) {
    std::vector<double> widths;
    double reached = time.lower;
    for (int k = 1; k <= halvings; ++k) {
        const double end = reached + std::ldexp(time.length(), -k);
        std::vector<double> found = widths_until(*member.problem, axis.moving.value(), time.index, end);
        if (found.empty()) continue;
        widths = std::move(found);
        reached = end;
    }
    if (widths.empty() || widths.back() > std::ranges::min(widths) ||
        widths.back() > collapsed * std::ranges::max(widths))
        return;
    throw InputError(axis.place,
                     member.about(fmt::format("the ends of '{}' meet soon after t = {:.3g}, at the parameters' "
                                              "starting values; end the time span before then, or give `init` "
                                              "values under which the domain lasts",
                                              axis.name, reached)));
}

}  // namespace

bool has_moving_ends(const Model& model) {
    return std::ranges::any_of(model.coordinates(), [](const Coordinate& axis) { return axis.moving.has_value(); });
}

Model framed(const Experiment& experiment, std::span<const Member> members, Forward* forward,
             std::span<const double> theta) {
    Model model = experiment.stated.model;
    for (const Coordinate& axis : experiment.stated.model.coordinates()) {
        if (!axis.moving) continue;
        std::vector<double> reach;
        for (const Member& member : members) {
            for (const Expr& end : *axis.moving)
                std::ranges::copy(Prediction(member, end, over_time(model), forward).at(theta),
                                  std::back_inserter(reach));
        }
        const auto [lower, upper] = std::ranges::minmax(reach);
        model = spanning(std::move(model), axis.index, lower, upper);
    }
    return model;
}

void check_collapse(const Experiment& experiment) {
    for (const Member& member : experiment.members) {
        const Model& model = member.problem->model;
        for (const Coordinate& axis : model.coordinates()) {
            if (const auto time = model.time(); time && axis.moving)
                check_collapse(member, axis, model.coordinates()[*time]);
        }
    }
}

}  // namespace bbilo
