#include "form.hpp"

#include "expression/node.hpp"
#include "expression/pointwise.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace bbilo::reference {
namespace {

std::vector<Symbol> samples_of(const Constraint& constraint) {
    return symbols(constraint.residual, Symbol::Kind::field);
}

std::size_t fixed_count(const Region& region) {
    return std::ranges::count_if(region, [](const auto& position) { return position.has_value(); });
}

bool marches(const Coordinate& time, const std::vector<Constraint>& conditions) {
    return std::ranges::all_of(conditions, [&](const Constraint& condition) {
        return condition.region[time.index].value_or(time.lower) == time.lower &&
               std::ranges::all_of(samples_of(condition), [&](const Symbol& s) { return s.offset[time.index] == 0; });
    });
}

/// The field that a condition makes periodic along a coordinate, in its value or in a derivative.
std::optional<std::size_t> periodic_field(const Constraint& condition, const Coordinate& coordinate) {
    const auto leaves = symbols(condition.residual);
    if (leaves.size() != 2 || leaves[0].kind != Symbol::Kind::field || !condition.region[coordinate.index]) return {};
    Symbol shifted = leaves[0];
    shifted.offset[coordinate.index] += coordinate.length();
    if (shifted != leaves[1]) return {};
    const Expr mismatch = substitute(condition.residual, [&](const Symbol&) { return Expr(leaves[0]); });
    return is_zero(mismatch) ? std::optional(shifted.index) : std::nullopt;
}

/// Periodic splines meet such conditions by themselves, unless a flux may jump where the ends meet.
void absorb_periodic(Form& form, const Model& model, std::vector<Constraint>& conditions) {
    for (std::size_t a = 0; a < form.axes.size(); ++a) {
        Axis& axis = form.axes[a];
        std::vector<int> matched(form.orders.size());
        Place place;
        for (const Constraint& condition : model.conditions()) {
            const auto field = periodic_field(condition, axis.coordinate);
            if (!field) continue;
            ++matched[*field];
            axis.wraps = true;
            axis.periodic = axis.released == 0;
            place = condition.place;
        }
        for (std::size_t field = 0; axis.wraps && field < matched.size(); ++field) {
            if (matched[field] < form.order(field, a)) {
                refuse(place, fmt::format("needs every field to be periodic in {} if one is", axis.coordinate.name));
            }
        }
    }
    for (std::size_t i = conditions.size(); i-- > 0;) {
        const auto absorbs = [&](const Axis& axis) {
            return axis.periodic && periodic_field(model.conditions()[i], axis.coordinate);
        };
        if (std::ranges::any_of(form.axes, absorbs))
            conditions.erase(conditions.begin() + static_cast<std::ptrdiff_t>(i));
    }
}

/// A steady field that everything else knows only by its derivatives is free up to a constant.
std::optional<std::size_t> pinned_field(const Form& form, const Constraint& condition,
                                        const std::vector<Constraint>& conditions) {
    if (form.time || fixed_count(condition.region) != form.axes.size()) return {};
    for (const Symbol& sample : samples_of(condition)) {
        const auto has_value = [&](const Constraint& other) {
            const auto wraps = [&](const Axis& axis) { return periodic_field(other, axis.coordinate).has_value(); };
            return &other != &condition && std::ranges::none_of(form.axes, wraps) &&
                   std::ranges::any_of(samples_of(other),
                                       [&](const Symbol& s) { return s.index == sample.index && s.order == Order{}; });
        };
        if (sample.order == Order{} && std::ranges::none_of(form.equations, has_value) &&
            std::ranges::none_of(conditions, has_value)) {
            return sample.index;
        }
    }
    return {};
}

int conditions_wanted(const Form& form, std::size_t a) {
    const Axis& axis = form.axes[a];
    int wanted = 0;
    for (std::size_t field = 0; field < form.orders.size(); ++field) {
        const int order = form.order(field, a);
        if (!axis.periodic) wanted += order;
        if (form.kinked[field][axis.coordinate.index] > 0) {
            wanted += std::max(order - 1, 0) * static_cast<int>(axis.interfaces.size());
        }
    }
    return wanted;
}

void sort_conditions(Form& form, const std::vector<Constraint>& conditions) {
    int surplus = form.axes.size() == 1 ? static_cast<int>(conditions.size()) - conditions_wanted(form, 0) : 0;
    for (const Constraint& condition : conditions) {
        const std::size_t fixed = fixed_count(condition.region);
        const auto pinned = surplus > 0 || fixed > 1 ? pinned_field(form, condition, conditions) : std::nullopt;
        if (pinned && form.pins.emplace(*pinned, condition).second) {
            --surplus;
        } else if (fixed != 1) {
            refuse(condition.place, fmt::format("needs {} to hold on a whole face, or to fix a constant that the other "
                                                "conditions leave free",
                                                condition.label));
        } else {
            (form.time && condition.region[form.time->index] ? form.initial : form.sides).push_back(condition);
        }
    }
}

/// A field that others differentiate along an axis, but whose own equation does not, takes no conditions there: its
/// equation simply holds at the ends too. The matrix in haptotaxis is such a field.
void extend_local_equations(Form& form, std::size_t a) {
    const Coordinate& coordinate = form.axes[a].coordinate;
    for (std::size_t field = 0; field < form.orders.size(); ++field) {
        const int order = form.order(field, a);
        const auto on_axis = [&](const Constraint& side) { return side.region[coordinate.index].has_value(); };
        const auto along = [&](const Symbol& sample) { return sample.order[coordinate.index] > 0; };
        if (form.axes[a].wraps || order == 0 || order > 2 ||
            std::ranges::any_of(samples_of(form.equations[field]), along) ||
            std::ranges::count_if(form.sides, on_axis) + order > conditions_wanted(form, a)) {
            continue;
        }
        for (int end = 0; end < order; ++end) {
            form.sides.push_back(form.equations[field]);
            form.sides.back().region = coordinate.ends()[end];
        }
    }
}

void check_sides(const Form& form, std::size_t a) {
    const Coordinate& coordinate = form.axes[a].coordinate;
    const auto given = std::ranges::count_if(
        form.sides, [&](const Constraint& side) { return side.region[coordinate.index].has_value(); });
    if (const int wanted = conditions_wanted(form, a); given != wanted) {
        refuse(form.equations.front().place,
               fmt::format("needs {} conditions along {}, one for each order of each field's highest derivative, but "
                           "there are {}",
                           wanted, coordinate.name, given),
               given < wanted ? "add the missing ones" : "remove those that follow from the others");
    }
}

void check_start(const Form& form, const Coordinate& time, const Model& model) {
    int wanted = 0;
    for (std::size_t field = 0; field < form.orders.size(); ++field) wanted += form.time_order(field);
    for (const Constraint& condition : form.initial) {
        for (const Symbol& sample : samples_of(condition)) {
            if (sample.order[time.index] < form.time_order(sample.index)) continue;
            refuse(condition.place,
                   fmt::format("cannot start from {}, because the equations already determine that part of '{}'",
                               condition.label, model.fields()[sample.index].name),
                   "give only what is below the highest time derivative; a start for the search goes in `guess`");
        }
    }
    if (std::ssize(form.initial) != wanted) {
        refuse(form.equations.front().place,
               fmt::format("needs {} conditions at t = {}, but there are {}", wanted, time.lower, form.initial.size()),
               "give one for each order of each field's highest time derivative");
    }
}

void find_orders(Form& form, const std::vector<Constraint>& conditions) {
    for (const Constraint& equation : form.equations) {
        for (const Symbol& sample : samples_of(equation)) {
            if (form.time && sample.offset[form.time->index] != 0)
                refuse(equation.place, "cannot solve a delay equation");
            Order& order = form.orders[sample.index];
            for (std::size_t k = 0; k < max_coordinates; ++k) order[k] = std::max(order[k], sample.order[k]);
            if (std::ranges::max(order) >= most_order)
                refuse(equation.place, fmt::format("takes derivatives of order below {}", most_order));
        }
    }
    constexpr double jump_reach = 1e-6;
    for (const Constraint& condition : conditions) {
        for (const Symbol& sample : samples_of(condition)) {
            for (const Axis& axis : form.axes) {
                const double reach = std::abs(sample.offset[axis.coordinate.index]) / axis.coordinate.length();
                if (reach > 0 && reach < jump_reach) form.kinked[sample.index][axis.coordinate.index] = 1;
            }
            if (form.time && !condition.region[form.time->index] &&
                sample.order[form.time->index] > form.time_order(sample.index)) {
                refuse(condition.place,
                       fmt::format("cannot use {}, which has a higher time derivative than the equations",
                                   condition.label));
            }
        }
    }
}

}  // namespace

Form::Form(const Problem& problem, std::optional<Smoothing> given)
    : smoothing(std::move(given)), orders(problem.model.fields().size()), kinked(orders.size()) {
    const Model& model = problem.model;
    if (smoothing) piecewise.emplace(problem, smoothing->centre, smoothing->widening);
    fields = piecewise ? piecewise->fields() : model.fields();
    equations = piecewise ? piecewise->equations() : model.equations();
    if (equations.size() != orders.size() || equations.empty()) {
        refuse({}, fmt::format("has {} equations for {} fields", equations.size(), orders.size()), "give one for each");
    }
    std::vector<Constraint> conditions = piecewise ? piecewise->conditions() : model.conditions();
    for (auto* constraints : {&equations, &conditions}) {
        for (Constraint& c : *constraints) c.residual = without_idle_samples(problem, c.residual);
    }
    for (const Coordinate& coordinate : model.coordinates()) {
        if (coordinate.index == model.time() && marches(coordinate, conditions)) {
            time = coordinate;
            timeline = in_shares(axis_along(coordinate, *this, model));
        } else {
            axes.push_back(axis_along(coordinate, *this, model));
        }
    }
    if (axes.size() > most_axes) {
        refuse(equations.front().place,
               fmt::format("covers up to {} coordinates besides a time with initial conditions, but this domain has {}",
                           most_axes, axes.size()));
    }
    find_orders(*this, conditions);
    absorb_periodic(*this, model, conditions);
    sort_conditions(*this, conditions);
    for (std::size_t a = 0; a < axes.size(); ++a) {
        extend_local_equations(*this, a);
        check_sides(*this, a);
    }
    if (time) check_start(*this, *time, model);
}

int Form::released(std::size_t field, std::size_t a, double position) const {
    const Axis& axis = axes[a];
    const bool declared =
        kinked[field][axis.coordinate.index] > 0 && std::ranges::binary_search(axis.interfaces, position);
    if (declared) return std::max(order(field, a) - 1, 0);
    return std::ranges::binary_search(axis.cuts, position) ? std::min(order(field, a), axis.released) : 0;
}

bool Form::starts_afresh(double share) const {
    return share == 0 || std::ranges::binary_search(timeline.cuts, share);
}

int Form::highest_time_order() const {
    int highest = 0;
    for (std::size_t field = 0; field < orders.size(); ++field) highest = std::max(highest, time_order(field));
    return highest;
}

std::size_t fixed_axis(const Form& form, const Constraint& side) {
    return side.region[form.axes[0].coordinate.index] ? 0 : 1;
}

}  // namespace bbilo::reference
