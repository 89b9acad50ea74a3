#include "experiment/surplus.hpp"

#include <bbilo/comparison.hpp>

#include "experiment/prediction.hpp"
#include "experiment/well_posed.hpp"
#include "posterior/delegation.hpp"
#include "text/characters.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace bbilo {
namespace {

/// A condition holds if its residual is this small beside the fields' own variation. Solvers hold fields to half of it.
constexpr double agreement = 0.02;

/// A condition that holds only at some parameters is data, so it is tried again this many prior sds away, or as many
/// units of a log.
constexpr double displacement = 0.5;

constexpr std::size_t most_choices = 8;
constexpr double most_work = 5e9;

/// Once a choice has disagreed, the others can only show that it was degenerate, and each may be ill posed. Together
/// they get so much more than it took.
constexpr double second_thoughts = 3e8;

using Choice = std::vector<std::size_t>;

double root_mean_square(std::span<const double> values) {
    return std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0) / values.size());
}

bool reference_takes(const Problem& problem) {
    try {
        return bound_solver("reference", problem) != nullptr;
    } catch (const InputError&) {
        return false;
    }
}

/// The likeliest to be redundant come first: those inside the domain or at the end of time, then on a derivative, then
/// written last.
std::vector<Choice> choices(const Model& model, Surplus surplus) {
    const Coordinate& axis = model.coordinates()[surplus.axis];
    std::ranges::sort(surplus.conditions, std::greater(), [&](std::size_t i) {
        const Constraint& condition = model.conditions()[i];
        const double place = condition.region.at(axis.index).value_or(axis.lower);
        int order = 0;
        for (const Symbol& sample : symbols(condition.residual, Symbol::Kind::field))
            order = std::max(order, std::reduce(sample.order.begin(), sample.order.end()));
        return std::tuple(place != axis.lower && (place != axis.upper || model.time() == axis.index), order, i);
    });
    std::vector<char> dropped(surplus.conditions.size());
    std::fill_n(dropped.begin(), dropped.size() - surplus.needed, 1);
    std::vector<Choice> all;
    do {
        Choice& choice = all.emplace_back();
        for (std::size_t i = 0; i < dropped.size(); ++i) {
            if (dropped[i] != 0) choice.push_back(surplus.conditions[i]);
        }
        std::ranges::sort(choice, std::greater());
    } while (all.size() < most_choices * most_choices && std::ranges::prev_permutation(dropped).found);
    return all;
}

/// Sets aside a choice, and then the first choice across each other coordinate. Empty if too little is left.
Choice remove_surplus(Problem& problem, Choice choice) {
    Choice all;
    while (true) {
        for (const std::size_t index : choice) problem.model.set_aside(all.emplace_back(index));
        const std::optional<Surplus> more = surplus_conditions(problem.model);
        if (!more) break;
        choice = choices(problem.model, *more).front();
    }
    try {
        check_conditions(problem, {});
    } catch (const InputError&) {
        return {};
    }
    return all;
}

bool redundant_hold_at(const Problem& problem, const std::vector<double>& position, const Budget& budget) {
    const std::vector<double> theta = constrain(problem, position);
    const auto solver = bound_solver("auto", problem);
    solver->prepare_at(theta, {.budget = budget});
    const auto forward = solver->forward();
    std::vector<double> probed(probe_count(problem));
    if (!forward->solve(theta, probed)) throw SolverError("no solution");
    return std::ranges::all_of(problem.model.redundant_conditions(), [&](const Constraint& condition) {
        return condition_holds(problem, condition, *forward, theta);
    });
}

bool redundant_hold_around(const Problem& problem, std::vector<double> position, const Budget& budget) {
    if (!redundant_hold_at(problem, position, budget)) return false;
    const Problem prior{problem.model, problem.parameters, problem.functions, {}};
    Posterior posterior(prior, nullptr);
    const std::vector<double> scales = find_mode(posterior, position, 0).laplace.scales;
    Random random(0);
    for (std::size_t i = 0; i < position.size(); ++i) {
        const bool bounded = i < problem.parameters.size() && problem.parameters[i].lower.constant() != -INFINITY;
        position[i] -= displacement * (bounded ? 1 : scales[i]) * (0.7 + 0.6 * random.uniform());
    }
    return redundant_hold_at(problem, position, budget);
}

/// At the inits, or else at the mode above them. Throws SolverError or InputError where it cannot solve.
bool redundant_hold(const Problem& problem, Purpose purpose, const Budget& budget) {
    const std::vector<double> theta = initial_theta(problem);
    if (redundant_hold_around(problem, unconstrain(problem, theta), budget)) return true;
    if (purpose != Purpose::inference || probe_count(problem) == 0) return false;
    try {
        const auto solver = bound_solver("auto", problem);
        Posterior posterior(problem, solver->rough(theta, budget));
        return redundant_hold_around(problem, find_mode(posterior, unconstrain(problem, theta), 40, 0.3).laplace.mode,
                                     budget);
    } catch (const SolverError&) {
        return false;
    }
}

[[noreturn]] void refuse(const Model& model, const Surplus& surplus, const Constraint& likeliest) {
    std::vector<std::string> names;
    names.reserve(surplus.conditions.size());
    for (const std::size_t index : surplus.conditions) names.push_back(describe(model, model.conditions()[index]));
    throw InputError(
        likeliest.place,
        fmt::format("there are too many conditions, and they disagree: the equations need {} along {}, and "
                    "have {}; remove {} of them, or give a measured value as [[data]]",
                    surplus.needed, model.coordinates()[surplus.axis].name, fmt::join(names, ", "),
                    surplus.conditions.size() - surplus.needed));
}

}  // namespace

std::vector<double> redundant_conditions(const Problem& problem, Purpose purpose) {
    const std::optional<Surplus> surplus = surplus_conditions(problem.model);
    // The reference solver counts conditions exactly, and knows some that the structure alone takes for too many.
    if (!surplus || reference_takes(problem)) return {};
    struct Trial {
        Problem problem;
        Choice removed;
        bool well_posed = false;
    };
    std::vector<Trial> trials;
    for (const Choice& choice : choices(problem.model, *surplus)) {
        Trial trial{problem};
        trial.removed = remove_surplus(trial.problem, choice);
        trial.well_posed = !trial.removed.empty() && reference_takes(trial.problem);
        if (!trial.removed.empty()) trials.push_back(std::move(trial));
    }
    if (std::ranges::any_of(trials, &Trial::well_posed))
        std::erase_if(trials, [](const Trial& trial) { return !trial.well_posed; });

    const Trial* broken = nullptr;
    Budget budget;
    for (const Trial& trial : std::span(trials).first(std::min(trials.size(), most_choices))) {
        try {
            if (broken == nullptr) budget = Budget().part(most_work);
            if (redundant_hold(trial.problem, purpose, budget)) return {trial.removed.begin(), trial.removed.end()};
            if (broken != nullptr) continue;
            broken = &trial;
            budget = Budget().part(budget.spent() + second_thoughts);
        } catch (const SolverError&) {
            continue;  // It shows nothing either way, and the audit will still check every condition
        }
    }
    if (broken != nullptr) refuse(problem.model, *surplus, broken->problem.model.redundant_conditions().front());
    return {};
}

void set_conditions_aside(Model& model, const std::vector<double>& indices, const Place& place) {
    for (const double index : indices) {
        if (!(index >= 0 && index < static_cast<double>(model.conditions().size())))
            throw InputError(place, "the saved run sets aside a condition that this spec lacks; run it again");
        model.set_aside(static_cast<std::size_t>(index));
    }
}

bool condition_holds(const Problem& problem, const Constraint& condition, Forward& forward,
                     std::span<const double> theta) {
    const Points inside = scatter(problem.model, 256);
    Points face = inside;
    for (std::size_t axis = 0; axis < face.coordinates.size(); ++axis) {
        if (const auto place = condition.region.at(axis)) std::ranges::fill(face.coordinates[axis], *place);
    }
    const auto size_of = [&](const Expr& e, const Points& points) {
        return root_mean_square(Prediction(problem, e, points, readers_of(forward)).at(theta));
    };
    double size = 0;
    for (const Symbol& sample : symbols(condition.residual, Symbol::Kind::field)) {
        Prediction field(problem, Expr(Symbol{sample.kind, sample.index, sample.order}), inside, readers_of(forward));
        const auto [least, most] = std::ranges::minmax(field.at(theta));
        const double level = (sample.order == Order{} ? 1e-4 : 1) * std::max(-least, most);
        size += size_of(partial(condition.residual, sample), face) * std::max(most - least, level);
    }
    return size_of(condition.residual, face) <= agreement * size;
}

std::string describe(const Model& model, const Constraint& constraint) {
    std::vector<std::string> places;
    for (const Coordinate& coordinate : model.coordinates()) {
        if (const auto place = constraint.region.at(coordinate.index))
            places.push_back(fmt::format("{} = {}", coordinate.name, *place));
    }
    if (constraint.region == Region{} && !constraint.surface.empty())
        return fmt::format("{} ({}{})", constraint.label, constraint.surface == "elsewhere" ? "" : "at ",
                           constraint.surface);
    return places.empty() ? constraint.label : fmt::format("{} (at {})", constraint.label, fmt::join(places, ", "));
}

}  // namespace bbilo
