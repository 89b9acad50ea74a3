#include "experiment/well_posed.hpp"

#include "experiment/experiment.hpp"
#include "experiment/grid.hpp"
#include "numerics/assignment.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace bbilo {
namespace {

using Kind = Symbol::Kind;

/// The highest derivative along an axis of each field (row) in each equation (column).
Gains orders_along(const Model& model, std::size_t axis) {
    Gains orders(model.fields().size(), std::vector<std::optional<int>>(model.equations().size()));
    for (std::size_t equation = 0; equation < model.equations().size(); ++equation) {
        for (const Symbol& sample : symbols(model.equations()[equation].residual, Kind::field)) {
            auto& order = orders[sample.index][equation];
            order = std::max(order.value_or(0), sample.order.at(axis));
        }
    }
    return orders;
}

bool is_shifted(const Symbol& sample) {
    return sample.offset != Offset{};
}

/// The conditions that hold on whole planes across one coordinate.
struct Supply {
    int total = 0;
    std::vector<std::size_t> conditions;
    std::array<int, 2> at_end{};
    std::vector<int> mentions;  ///< Of each field
};

Supply supply_across(const Model& model, const Coordinate& coordinate) {
    Supply supply{.mentions = std::vector<int>(model.fields().size())};
    for (const auto& condition : model.conditions()) {
        const auto position = condition.region.at(coordinate.index);
        const auto free = std::count(condition.region.begin(), condition.region.end(), std::nullopt);
        const bool jump = std::any_of(model.interfaces().begin(), model.interfaces().end(), [&](const auto& plane) {
            return plane.coordinate == coordinate.index && plane.position == position;
        });
        if (!position || free + 1 != max_coordinates || jump) continue;
        const std::vector<Symbol> samples = symbols(condition.residual, Kind::field);
        const bool inner = *position != coordinate.lower && *position != coordinate.upper;
        const bool reaches_both = inner || std::any_of(samples.begin(), samples.end(), is_shifted);
        ++supply.total;
        supply.conditions.push_back(&condition - model.conditions().data());
        supply.at_end[0] += reaches_both || *position == coordinate.lower ? 1 : 0;
        supply.at_end[1] += reaches_both || *position == coordinate.upper ? 1 : 0;
        std::set<std::size_t> fields;
        for (const Symbol& sample : samples) fields.insert(sample.index);
        for (const std::size_t field : fields) ++supply.mentions[field];
    }
    return supply;
}

/// An equation's slope in each of its samples, at a few points of the plane where a coordinate has some value.
struct Slopes {
    std::vector<Symbol> samples;
    std::vector<std::vector<double>> values;
    bool linear = false;
};

Slopes slopes_on(const Problem& problem, const Expr& residual, const Coordinate& across, double position) {
    std::vector<std::vector<double>> axes;
    for (const auto& coordinate : problem.model.coordinates()) {
        auto& axis = axes.emplace_back();
        for (const double share : {0.137, 0.473, 0.829}) axis.push_back(coordinate.lower + share * coordinate.length());
    }
    axes[across.index] = {position};
    Pointwise pointwise(problem, residual, tensor_grid(axes));
    pointwise.set_theta(initial_theta(problem));
    Slopes slopes{.samples = pointwise.samples(), .linear = pointwise.linear()};
    for (std::size_t i = 0; i < slopes.samples.size(); ++i) {
        std::ranges::fill(pointwise.sample(i), 0.3 + 0.1 * std::sin(1.0 + i));  // Any values but special ones
    }
    pointwise.evaluate();
    for (std::size_t i = 0; i < slopes.samples.size(); ++i) {
        slopes.values.emplace_back(pointwise.slope(i).begin(), pointwise.slope(i).end());
    }
    return slopes;
}

/// For a lone equation a u_t + b u_x + ... = 0 that is linear: whether the flow enters by an end of x.
bool flows_in(const Problem& problem, const Coordinate& coordinate, std::size_t end) {
    const Model& model = problem.model;
    if (model.equations().size() != 1 || !model.time() || model.time() == coordinate.index) return false;
    const Slopes slopes =
        slopes_on(problem, model.equations()[0].residual, coordinate, end == 0 ? coordinate.lower : coordinate.upper);
    const std::vector<double>* in_time = nullptr;
    const std::vector<double>* in_space = nullptr;
    for (std::size_t i = 0; i < slopes.samples.size(); ++i) {
        const Order& order = slopes.samples[i].order;
        const int along_time = order.at(*model.time());
        const int along_space = order.at(coordinate.index);
        if (along_time + along_space > 1) return false;
        if (along_time == 1) in_time = &slopes.values[i];
        if (along_space == 1) in_space = &slopes.values[i];
    }
    if (in_time == nullptr || in_space == nullptr || !slopes.linear) return false;
    const Slopes inner =
        slopes_on(problem, model.equations()[0].residual, coordinate, coordinate.lower + 0.383 * coordinate.length());
    for (std::size_t point = 0; point < in_time->size(); ++point) {
        const double rounding = 1e-12 * std::abs(inner.values[in_space - slopes.values.data()][point]);
        const double inward = (end == 0 ? 1 : -1) * std::copysign(1, (*in_time)[point]) * (*in_space)[point];
        if (inward > rounding) return true;
    }
    return false;
}

[[noreturn]] void refuse_missing(const Place& place, const Coordinate& coordinate, std::size_t end,
                                 const std::string& field, const std::string& reason) {
    const std::string face = fmt::format("{} = {}", coordinate.name, end == 0 ? coordinate.lower : coordinate.upper);
    throw InputError(place,
                     fmt::format("{} condition is missing at {}: {}; add one, such as \"{} = 0 at {}\", or set "
                                 "model.check_conditions = false if you are sure that none is needed",
                                 coordinate.name == "t" ? "an initial" : "a boundary", face, reason, field, face));
}

/// A system needs as many conditions along a coordinate as the greatest total order over the ways to pair fields with
/// equations (Pryce's structural analysis). Adding each field's highest order would ask too much of Stokes flow.
void check_across(const Problem& problem, const Coordinate& coordinate, const Place& place) {
    const Model& model = problem.model;
    const Gains orders = orders_along(model, coordinate.index);
    const std::vector<std::size_t> paired = best_assignment(orders);
    const Supply supply = supply_across(model, coordinate);
    int needed = 0;
    std::size_t neediest = 0;
    const auto lack = [&](std::size_t field) { return *orders[field][paired[field]] - supply.mentions[field]; };
    for (std::size_t field = 0; field < orders.size(); ++field) {
        needed += *orders[field][paired[field]];
        if (lack(field) > lack(neediest)) neediest = field;
    }
    const std::string& field = model.fields()[neediest].name;
    for (const std::size_t end : {0, 1}) {
        if (needed == 1 && supply.at_end.at(end) == 0 && flows_in(problem, coordinate, end)) {
            refuse_missing(place, coordinate, end, field, "the flow enters the domain there");
        }
    }
    if (supply.total >= needed) return;
    if (supply.total + std::ranges::count(exempt_ends(problem, coordinate), true) * ((needed + 1) / 2) >= needed)
        return;

    const bool is_time = model.time() == coordinate.index;
    const bool lacks_rate = is_time && supply.mentions[neediest] > 0;
    refuse_missing(place, coordinate, !is_time && supply.at_end[1] < supply.at_end[0] ? 1 : 0,
                   lacks_rate ? field + "_t" : field,
                   fmt::format("the equations need {} along {}, and have {}", counted(needed, "condition"),
                               coordinate.name, supply.total));
}

/// A field that the model only ever differentiates is known up to a constant. That matters if it is observed.
void check_levels(const Problem& problem, const Place& place) {
    std::set<std::size_t> pinned;
    for (const auto* constraints : {&problem.model.equations(), &problem.model.conditions()}) {
        for (const auto& constraint : *constraints) {
            // A periodic condition or a jump holds a difference of values, which a constant leaves alone.
            const Expr of_constants = substitute(constraint.residual, [](Symbol symbol) {
                if (symbol.kind == Kind::field) symbol.offset = {};
                return Expr(symbol);
            });
            for (const Symbol& sample : symbols(of_constants, Kind::field)) {
                if (sample.order == Order{} && partial(of_constants, sample).constant() != 0)
                    pinned.insert(sample.index);
            }
        }
    }
    for (const auto& term : problem.terms) {
        for (const Symbol& sample : symbols(term.log_density, Kind::field)) {
            if (sample.order != Order{} || pinned.contains(sample.index)) continue;
            throw InputError(place,
                             fmt::format("the model holds only derivatives of {}, so any constant could be added "
                                         "to it; add a condition on its value",
                                         quote(problem.model.fields()[sample.index].name)));
        }
    }
}

}  // namespace

std::array<bool, 2> exempt_ends(const Problem& problem, const Coordinate& coordinate) {
    std::array<bool, 2> exempt{};
    for (const auto& equation : problem.model.equations()) {
        const std::array<Slopes, 2> ends{slopes_on(problem, equation.residual, coordinate, coordinate.lower),
                                         slopes_on(problem, equation.residual, coordinate, coordinate.upper)};
        const Slopes inner =
            slopes_on(problem, equation.residual, coordinate, coordinate.lower + 0.383 * coordinate.length());
        int highest = 1;
        for (const Symbol& sample : inner.samples) highest = std::max(highest, sample.order.at(coordinate.index));
        for (std::size_t i = 0; i < inner.samples.size(); ++i) {
            const int order = inner.samples[i].order.at(coordinate.index);
            const bool is_flow =
                order == 1 && highest == 1 && problem.model.time() && problem.model.time() != coordinate.index;
            if (is_flow && !symbols(partial(equation.residual, inner.samples[i]), Kind::field).empty())
                return {true, true};
            for (std::size_t point = 0; order > 0 && point < inner.values[i].size(); ++point) {
                const bool turns = ends[0].values[i][point] * ends[1].values[i][point] < 0;
                for (const std::size_t end : {0, 1}) {
                    const double slope = ends.at(end).values[i][point];
                    const bool vanishes = std::abs(slope) < 1e-12 * std::abs(inner.values[i][point]);
                    if (!std::isfinite(slope) || (order == highest && (vanishes || turns))) exempt.at(end) = true;
                }
            }
        }
    }
    return exempt;
}

void check_equations(const Model& model, const Place& place) {
    if (model.fields().size() > model.equations().size()) {
        throw InputError(
            place, fmt::format("the model has {} but {}; give each field an equation, or move it under "
                               "[functions] if it is an unknown to infer",
                               counted(model.fields().size(), "field"), counted(model.equations().size(), "equation")));
    }
    const Gains orders = orders_along(model, 0);
    const std::vector<std::size_t> paired = best_assignment(orders);
    for (std::size_t field = 0; field < orders.size(); ++field) {
        if (orders[field][paired[field]]) continue;
        throw InputError(place, fmt::format("no equation is left to determine the field {}; add one that uses it",
                                            quote(model.fields()[field].name)));
    }
}

void check_conditions(const Problem& problem, const Place& place) {
    const Model& model = problem.model;
    // Extra equations can stand in for conditions.
    if (model.fields().empty() || model.fields().size() != model.equations().size()) return;
    if (const auto time = model.time()) check_across(problem, model.coordinates()[*time], place);
    for (const auto& coordinate : model.coordinates()) {
        if (model.time() != coordinate.index && !model.geometry()) check_across(problem, coordinate, place);
    }
    check_levels(problem, place);
}

std::optional<Surplus> surplus_conditions(const Model& model) {
    if (model.fields().empty() || model.fields().size() != model.equations().size() || model.on_lattice()) return {};
    std::optional<Surplus> found;
    for (const Coordinate& coordinate : model.coordinates()) {
        if (model.geometry() && model.time() != coordinate.index) continue;
        const Gains orders = orders_along(model, coordinate.index);
        const std::vector<std::size_t> paired = best_assignment(orders);
        Surplus own{coordinate.index, 0, supply_across(model, coordinate).conditions};
        for (std::size_t field = 0; field < orders.size(); ++field)
            own.needed += orders[field][paired[field]].value_or(0);
        if (own.conditions.size() > own.needed && (!found || model.time() == coordinate.index)) found = std::move(own);
    }
    return found;
}

void check_all_used(const Problem& problem, std::span<const Member> members, const Settings& functions) {
    std::set<std::pair<Kind, std::size_t>> used;
    const auto add = [&](const Expr& expression, std::optional<std::size_t> owner = {}) {
        for (const Symbol& symbol : symbols(expression)) {
            if (symbol.index != owner) used.emplace(symbol.kind, symbol.index);
        }
    };
    for (const Member& member : members) {
        const Problem& own = *member.problem;
        for (const auto& equation : own.model.equations()) add(equation.residual);
        for (const auto& condition : own.model.conditions()) add(condition.residual);
        for (const auto& number : own.model.derived()) add(number.value);
        for (const auto& term : own.terms) add(term.log_density);
        for (const Event& event : own.model.events()) {
            add(event.time);
            for (const auto& assignment : event.set) add(assignment.value);
        }
        for (std::size_t i = 0; i < own.parameters.size(); ++i) {
            const Parameter& parameter = own.parameters[i];
            for (const auto* part : {&parameter.log_prior, &parameter.lower, &parameter.upper}) add(*part, i);
        }
    }
    for (std::size_t i = 0; i < problem.functions.size(); ++i) {
        const auto& [name, family, offset] = problem.functions[i];
        if (used.contains({Kind::parameter, offset})) used.emplace(Kind::function, i);
        if (const auto prior = family->prior()) {
            for (const auto* part : {&prior->log_density, &prior->lower, &prior->upper}) add(*part);
        }
    }
    const auto refuse = [](const Place& place, const char* role, const std::string& name) {
        throw InputError(place, fmt::format("the {} {} appears in no equation, condition, likelihood or prior, so the "
                                            "data say nothing about it; use it or remove it",
                                            role, quote(name)));
    };
    for (std::size_t i = 0; i < problem.parameters.size(); ++i) {
        const Parameter& parameter = problem.parameters[i];
        if (!used.contains({Kind::parameter, i})) refuse(parameter.place, "parameter", parameter.name);
    }
    for (std::size_t i = 0; i < problem.functions.size(); ++i) {
        const std::string& name = problem.functions[i].name;
        if (!used.contains({Kind::function, i})) refuse(functions.place(name), "function", name);
    }
}

}  // namespace bbilo
