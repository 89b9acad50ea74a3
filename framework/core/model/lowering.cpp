#include "model/lowering.hpp"

#include "model/events.hpp"
#include "model/moving_ends.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

using Kind = Symbol::Kind;

int order_in(const Model& model, std::size_t field, std::size_t axis) {
    int highest = 0;
    for (const Constraint& equation : model.equations()) {
        for (const Symbol& sample : symbols(equation.residual, Kind::field)) {
            if (sample.index == field) highest = std::max(highest, sample.order[axis]);
        }
    }
    return highest;
}

void restate(Constraint& constraint, const Expr& written) {
    constraint.written = written;
    constraint.residual = unmarked(written);
}

}  // namespace

Lowering::Lowering(const Problem& problem, Model stated)
    : problem_(problem), model_(std::move(stated)), localiser_(problem, model_) {
    check_reduced_fields();
    check_ends();
    for (const Event& event : model_.events()) check_event(event);
}

void Lowering::check_reduced_fields() const {
    for (const Coordinate& axis : model_.coordinates()) {
        std::optional<std::ptrdiff_t> equations;
        for (const Field& field : model_.fields()) {
            if (model_.scope().names.at(field.name).value.node().symbol.varies_along(axis.index)) continue;
            const auto is_still = [&](const Constraint& c) { return !varying_axes(problem_, c.residual)[axis.index]; };
            equations = equations.value_or(std::ranges::count_if(model_.equations(), is_still)) - 1;
            if (*equations >= 0 || model_.equations().empty()) continue;
            const std::size_t index = &field - model_.fields().data();
            throw InputError(model_.equations().at(std::min(index, model_.equations().size() - 1)).place,
                             fmt::format("the field '{0}' does not vary along {1}, so it needs an equation that does "
                                         "not either; read the other fields at a place, as in u({1} = ...), or "
                                         "integrate them along {1}",
                                         field.name, axis.name));
        }
    }
}

void Lowering::check_ends() const {
    const std::vector<double> theta = initial_theta(problem_);
    for (const Coordinate& axis : model_.coordinates()) {
        if (!axis.moving) continue;
        const auto refuse = [&](const std::string& message) {
            throw InputError(axis.place, fmt::format("the ends of '{}' {}", axis.name, message));
        };
        for (const Expr& end : *axis.moving) {
            const auto varying = varying_axes(problem_, end);
            const auto along = [&](const Coordinate& c) { return c.index != model_.time() && varying[c.index]; };
            if (has_nonlocal(end) || std::ranges::any_of(model_.coordinates(), along))
                refuse("may use only numbers, parameters, t, and fields of t alone, which are declared as in \"s(t)\"");
        }
        for (const UnknownFunction& function : problem_.functions) {
            if (std::ranges::count(function.family->coordinates(), axis.index) > 0)
                refuse(fmt::format("move, so the function '{}' cannot vary along it; fix the ends", function.name));
        }
        Expr width = (*axis.moving)[1] - (*axis.moving)[0];
        if (const auto time = model_.time()) {
            const Coordinate& t = model_.coordinates()[*time];
            width = at(with_values(width, initial_values(model_), *time), t, t.lower);
        }
        const auto is_parameter = [](const Symbol& leaf) { return leaf.kind == Kind::parameter; };
        if (std::ranges::all_of(symbols(width), is_parameter) && !(value_at(width, theta) > 0)) {
            refuse(fmt::format("start {:g} apart; put the lower first, and give a front a thin layer to start from",
                               value_at(width, theta)));
        }
    }
}

void Lowering::check_event(const Event& event) const {
    const Coordinate& time = model_.coordinates()[model_.time().value()];
    const auto refuse = [&](const std::string& message) { throw InputError(event.place, "this event " + message); };
    const double position = value_at(event.time, initial_theta(problem_));
    const double rounding = event_resolution(time);
    if (event.time.constant() && !(position >= time.lower - rounding && position <= time.upper + rounding)) {
        refuse(
            fmt::format("falls at t = {:g}, outside the time span, {:g} to {:g}; check its units, remove it, or "
                        "widen the domain",
                        position, time.lower, time.upper));
    }
    for (const UnknownFunction& function : problem_.functions) {
        if (!event.time.constant() && std::ranges::count(function.family->coordinates(), time.index) > 0)
            refuse(fmt::format("needs a known time, because the function '{}' varies in time", function.name));
    }
    if (model_.on_lattice()) refuse("is on a lattice, whose solvers take none");
    for (const auto& [target, value] : event.set) {
        const Symbol& sample = target.node().symbol;
        const std::string& name = model_.fields()[sample.index].name;
        if (sample.order != state_of(sample, time.index).order ||
            sample.order[time.index] >= order_in(model_, sample.index, time.index)) {
            refuse(
                fmt::format("sets a part of '{}' that the equations determine at each moment; set only what could "
                            "have an initial condition",
                            name));
        }
        const auto varying = varying_axes(problem_, value);
        for (const Coordinate& axis : model_.coordinates()) {
            if (varying[axis.index] && !sample.varies_along(axis.index))
                refuse(fmt::format("gives '{}' a value that varies along {}; read it at a place", name, axis.name));
            for (const Symbol& leaf : axis.moving ? symbols((*axis.moving)[1] - (*axis.moving)[0]) : symbols(0)) {
                if (leaf.kind == Kind::field && leaf.index == sample.index)
                    refuse(
                        fmt::format("sets '{}', an end of the domain, which would leave the fields undefined", name));
            }
        }
    }
}

Expr Lowering::prepared(const Expr& e, const Place& place) {
    if (model_.coordinates().size() > 1 || !model_.time()) return e;
    return replace_nonlocal(e, Listing::Form::expanded, [&](const Expr& part) {
        const Expr::Node& node = part.node();
        if (node.op != Op::integral) return part;
        const Coordinate& time = model_.coordinates().front();
        const Expr integrand = with_leaf(node.arguments[0], node.symbol, time);
        if (!has_fields(integrand) || has_nonlocal(integrand) || !symbols(integrand, Kind::column).empty()) return part;
        const Expr running = localiser_.running_integral(integrand, time.index, {0, {}, "an integral", place});
        return at(running, time, node.arguments[2]) - at(running, time, node.arguments[1]);
    });
}

/// Events at the start become part of the initial conditions, and those at the end change nothing.
void Lowering::start_with_events() {
    const ModelAccess parts(model_);
    if (parts.events.empty()) return;
    const Coordinate& time = model_.coordinates()[model_.time().value()];
    const auto near = [&](const Event& event, double end) {
        return event.time.constant() && std::abs(event.time.node().value - end) <= 4 * event_resolution(time);
    };
    const FieldValues initial = initial_values(model_);
    Jump jump;
    for (const Event& event : parts.events) {
        if (!near(event, time.lower)) continue;
        jump.then(event, time.index);
        const auto is_known = [&](const auto& entry) {
            return initial.contains(entry.first) && !has_fields(with_values(entry.second, initial, time.index));
        };
        if (std::ranges::all_of(jump.after, is_known)) continue;
        throw InputError(event.place,
                         "this event is at the start, so each field that it sets or uses needs an initial "
                         "condition of the form u = ...; add that, or write the event into the conditions");
    }
    std::erase_if(parts.events, [&](const Event& event) { return near(event, time.lower) || near(event, time.upper); });
    for (const auto& [state, value] : jump.after) parts.before_start[state] = initial.at(state);

    // A condition that gives one value in terms of another keeps the other's value from before.
    std::set<Symbol> restated;
    for (Constraint& condition : parts.conditions) {
        if (condition.region != time.start().front()) continue;
        const Expr before = with_values(condition.residual, parts.before_start, time.index);
        for (const Symbol& sample : symbols(condition.residual, Kind::field)) {
            const Symbol state = state_of(sample, time.index);
            if (!jump.after.contains(state)) continue;
            if (has_fields(before)) {
                restate(condition, before);
            } else if (restated.insert(state).second) {
                restate(condition, Expr(sample) - with_values(jump.after.at(state), initial, time.index));
                break;
            }
        }
    }
}

void Lowering::fix_ends() {
    const LandauMap map(model_);
    if (!map.moves()) return;
    const ModelAccess parts(model_);

    // At the start the ends are known, which leaves each initial condition with its own field alone.
    Model at_start = model_;
    const FieldValues initial = initial_values(model_);
    const std::size_t time = model_.time().value_or(0);
    for (Coordinate& axis : ModelAccess(at_start).coordinates) {
        if (!axis.moving) continue;
        for (Expr& end : *axis.moving) end = with_values(end, initial, time);
    }
    const LandauMap start_map(at_start);

    for (std::size_t i = 0; i < parts.equations.size(); ++i) {
        Constraint& equation = parts.equations[i];
        if (!localiser_.spreads(i)) restate(equation, map(equation.written.value_or(equation.residual)));
    }
    for (Constraint& condition : parts.conditions) {
        const auto is_rate = [&](const Symbol& sample) { return sample.order[time] > 0; };
        const bool is_initial = model_.time() && condition.region[time] == model_.coordinates()[time].lower &&
                                std::ranges::none_of(symbols(condition.residual, Kind::field), is_rate);
        restate(condition, (is_initial ? start_map : map)(condition.written.value_or(condition.residual)));
    }
    for (Event& event : parts.events) {
        for (auto& assignment : event.set) assignment.value = map(assignment.value);
    }
    for (Field& field : parts.fields) {
        if (field.guess) field.guess = start_map(*field.guess);
    }
}

Model Lowering::finish() && {
    const ModelAccess parts(model_);
    for (Derived& number : parts.derived) number.value = prepared(number.value, number.place);
    for (Event& event : parts.events) {
        for (auto& assignment : event.set)
            assignment.value = localiser_.local(assignment.value, {0, {}, "this event", event.place});
    }
    localiser_.finish();
    start_with_events();
    fix_ends();
    for (Derived& number : parts.derived) number.value = observed(model_, number.value);
    jumps_at(model_, initial_theta(problem_));
    return std::move(model_);
}

Expr observed(const Model& lowered, const Expr& e) {
    const LandauMap map(lowered);
    const FieldValues& before = ModelAccess::values_before_start(lowered);
    if (!map.moves() && before.empty()) return e;
    return rewrite(e, Listing::Form::expanded, [&](const Expr::Node& node, std::vector<Expr> arguments) {
        if (!is_sample(node) || node.symbol.kind != Kind::field) return rebuild(node, std::move(arguments));
        const Read read = Read::of(node, arguments);
        const std::size_t time = lowered.time().value_or(0);
        const Coordinate& t = lowered.coordinates()[time];
        const auto initial = value_of(before, read.sample, time);
        if (!initial) return map.read(read);
        return choose(abs(read.places[time].value_or(t) - t.lower), map.read(read), at(*initial, read.places));
    });
}

Model spanning(Model model, std::size_t axis, double lower, double upper) {
    Coordinate& coordinate = ModelAccess(model).coordinates.at(axis);
    coordinate.lower = lower;
    coordinate.upper = upper;
    coordinate.moving.reset();
    return model;
}

}  // namespace bbilo
