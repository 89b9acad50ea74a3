#include "model/events.hpp"

#include "expression/nonlocal.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bbilo {

Symbol state_of(const Symbol& sample, std::size_t time) {
    Symbol key{sample.kind, sample.index};
    key.order[time] = sample.order[time];
    return key;
}

std::optional<Expr> value_of(const FieldValues& values, const Symbol& sample, std::size_t time) {
    const auto found = values.find(state_of(sample, time));
    if (found == values.end()) return std::nullopt;
    Expr value = found->second;
    for (std::size_t axis = 0; axis < max_coordinates; ++axis) {
        for (int k = 0; axis != time && k < sample.order[axis]; ++k) value = diff(value, coordinate_leaf(axis));
        if (sample.offset[axis] != 0) value = shift(value, coordinate_leaf(axis), sample.offset[axis]);
    }
    return value;
}

Expr with_values(const Expr& e, const FieldValues& values, std::size_t time) {
    return substitute(e, [&](const Symbol& leaf) { return value_of(values, leaf, time).value_or(Expr(leaf)); });
}

FieldValues initial_values(const Model& model) {
    FieldValues values;
    const auto time = model.time();
    if (!time) return values;
    const Region start = model.coordinates()[*time].start().front();
    for (std::size_t known = SIZE_MAX; std::exchange(known, values.size()) != values.size();) {
        for (const Constraint& condition : model.conditions()) {
            if (condition.region != start) continue;
            const Expr residual = with_values(condition.residual, values, *time);
            const auto samples = symbols(residual, Symbol::Kind::field);
            if (samples.size() != 1 || has_nonlocal(residual)) continue;
            const Symbol state = state_of(samples[0], *time);
            const Expr slope = partial(residual, samples[0]);
            if (samples[0].order != state.order || has_fields(slope)) continue;
            values.emplace(state, -with_leaf(residual, samples[0], 0) / slope);
        }
    }
    return values;
}

void Jump::then(const Event& event, std::size_t time) {
    const FieldValues before = after;
    for (const auto& [target, value] : event.set)
        after[state_of(target.node().symbol, time)] = with_values(value, before, time);
}

// Solvers read a join up to 1e-10 of a step's length from the step's end.
double event_resolution(const Coordinate& time) {
    return 2e-10 * time.length() + 1e-13 * std::max(std::abs(time.lower), std::abs(time.upper));
}

std::vector<Jump> jumps_at(const Model& model, std::span<const double> theta) {
    if (model.events().empty()) return {};
    const Coordinate& time = model.coordinates()[model.time().value()];
    const double resolution = 4 * event_resolution(time);
    std::map<double, Jump> jumps;
    for (const Event& event : model.events()) {
        const double position = value_at(event.time, theta);
        if (!(position > time.lower + resolution)) {
            throw InputError(event.place,
                             fmt::format("this event falls at t = {:g}, which is not after the start, {:g}; "
                                         "give its parameters other inits, or start time earlier",
                                         position, time.lower));
        }
        auto jump = jumps.lower_bound(position - resolution);
        if (jump == jumps.end() || jump->first > position + resolution) {
            jump = jumps.emplace(position, Jump{position, &event}).first;
        } else if (const Expr& other = jump->second.first->time;
                   !(event.time.constant() && other.constant()) && !identical(event.time, other)) {
            throw InputError(event.place, fmt::format("this event meets another at t = {:g}, so their order is not "
                                                      "known; give its parameters other inits",
                                                      position));
        }
        jump->second.then(event, time.index);
    }
    std::vector<Jump> ordered;
    ordered.reserve(jumps.size());
    for (auto& [position, jump] : jumps) ordered.push_back(std::move(jump));
    return ordered;
}

}  // namespace bbilo
