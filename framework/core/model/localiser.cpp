#include "model/localiser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace bbilo {
namespace {

using Kind = Symbol::Kind;
constexpr Listing::Form written_form = Listing::Form::written;

[[noreturn]] void refuse(const Constraint& owner, const std::string& message) {
    throw InputError(owner.place.file.empty() ? Place{"the model"} : owner.place, owner.label + " " + message);
}

Constraint constraint(const Expr& written, const Region& region, const Constraint& owner) {
    return {unmarked(written), region, owner.label, owner.place, written};
}

}  // namespace

Symbol Localiser::add_field(std::bitset<max_coordinates> varying, const Constraint& owner) {
    parts_.fields.push_back({"a read in " + owner.label, std::nullopt, true});
    return {.kind = Kind::field,
            .index = parts_.fields.size() - 1,
            .still = static_cast<std::uint8_t>((~varying).to_ulong())};
}

void Localiser::spread(Symbol sample, std::size_t axis, std::size_t equation) {
    sample.still &= ~(1U << axis);
    ++sample.order[axis];
    parts_.equations[equation] = constraint(Expr(sample), {}, parts_.equations[equation]);
    spreading_.insert(equation);
    spread_fields_.insert(sample.index);
}

Expr Localiser::carried(const Expr& e, std::size_t axis, double place, const Constraint& owner) {
    for (const Carrier& known : carriers_) {
        if (known.axis == axis && known.place == place && identical(known.of, e)) return known.field;
    }
    const Symbol field = add_field(varying_axes(problem_, e).reset(axis), owner);
    parts_.equations.push_back(owner);
    spread(field, axis, parts_.equations.size() - 1);
    parts_.conditions.push_back(constraint(Expr(field) - e, model_.coordinates()[axis].at(place).front(), owner));
    return carriers_.emplace_back(Carrier{e, axis, place, Expr(field)}).field;
}

Expr Localiser::running_integral(const Expr& integrand, std::size_t axis, const Constraint& owner) {
    for (const Carrier& known : carriers_) {
        if (known.axis == axis && !known.place && identical(known.of, integrand)) return known.field;
    }
    const Coordinate& along = model_.coordinates()[axis];
    std::bitset<max_coordinates> varying = varying_axes(problem_, integrand).set(axis);
    for (const Expr& end : model_.scope().ends.at(axis)) varying |= varying_axes(problem_, end);
    const Expr field(add_field(varying, owner));
    parts_.equations.push_back(constraint(diff(field, along) - integrand, {}, owner));
    parts_.conditions.push_back(constraint(field, along.start().front(), owner));
    return carriers_.emplace_back(Carrier{integrand, axis, std::nullopt, field}).field;
}

/// In the solvers' coordinate. It may lie outside the domain.
std::optional<double> Localiser::fixed_place(const Expr& position, std::size_t axis) const {
    const Coordinate& along = model_.coordinates()[axis];
    const auto& [lower, upper] = model_.scope().ends.at(axis);
    if (identical(position, lower)) return along.lower;
    if (identical(position, upper)) return along.upper;
    const auto number = along.moving ? std::nullopt : position.constant();
    for (const double end : {along.lower, along.upper}) {
        if (number && std::abs(*number - end) <= 1e-12 * along.length()) return end;
    }
    return number;
}

Expr Localiser::local_read(const Read& read, const Constraint& owner) {
    Expr value(read.sample);
    for (const Coordinate& along : model_.coordinates()) {
        const std::optional<Expr>& position = read.places[along.index];
        if (!position) continue;
        const auto place = fixed_place(*position, along.index);
        if (!place && along.index == model_.time())
            refuse(owner, "reads another time, and no solver takes a delay; use a chain of compartments in its place");
        if (!place) {
            refuse(owner, fmt::format("reads at a place along {} that is not {}; only a likelihood, [derived] and "
                                      "predict can follow one that moves",
                                      along.name, along.moving ? "one of its ends" : "a number"));
        }
        if (*place < along.lower || *place > along.upper) {
            refuse(owner, fmt::format("reads at {0} = {1}, outside the domain, where {0} runs from {2} to {3}; check "
                                      "the value and its units",
                                      along.name, *place, along.lower, along.upper));
        }
        if (owner.region[along.index] != place) value = carried(value, along.index, *place, owner);
    }
    return value;
}

Expr Localiser::local(const Expr& e, const Constraint& owner) {
    return replace_nonlocal(e, written_form, [&](const Expr& part) {
        const Expr::Node& node = part.node();
        if (node.op == Op::read) return local_read(Read::of(node, node.arguments), owner);
        const std::size_t axis = axis_of_variable(node.symbol);
        const Coordinate& along = model_.coordinates()[axis];
        const Expr running = running_integral(with_leaf(node.arguments[0], node.symbol, along), axis, owner);
        const auto until = [&](const Expr& limit) {
            return fixed_place(limit, axis) == along.lower ? 0 : local(at(running, along, limit), owner);
        };
        const Expr lower = until(node.arguments[1]);
        return until(node.arguments[2]) - lower;
    });
}

/// For an equation that does not vary along a coordinate of space: a plane across it at which the equation reads.
std::optional<Region> Localiser::plane_of(const Constraint& equation) const {
    const auto varying = varying_axes(problem_, equation.residual);
    std::optional<Region> plane;
    replace_nonlocal(equation.residual, written_form, [&](const Expr& part) {
        const Expr::Node& node = part.node();
        Places places = node.op == Op::read ? Read::of(node, node.arguments).places : Places{};
        if (node.op == Op::integral) places[axis_of_variable(node.symbol)] = node.arguments[2];
        for (const Coordinate& along : model_.coordinates()) {
            const std::optional<Expr>& position = places[along.index];
            if (plane || !position || varying[along.index] || along.index == model_.time()) continue;
            const auto place = fixed_place(*position, along.index);
            if (place && *place >= along.lower && *place <= along.upper) plane = along.at(*place).front();
        }
        return part;
    });
    return plane;
}

/// The highest derivative of the field that an equation determines, of those that are still along an axis.
std::optional<Symbol> Localiser::own_sample(std::size_t equation, std::size_t axis) const {
    const Expr outer = replace_nonlocal(parts_.equations[equation].residual, written_form,
                                        [](const Expr&) { return Expr(Symbol{Kind::column}); });
    std::vector<Symbol> samples = symbols(outer, Kind::field);
    std::erase_if(samples, [&](const Symbol& s) { return s.varies_along(axis) || spread_fields_.contains(s.index); });
    if (samples.empty()) return std::nullopt;
    return std::ranges::max(samples, {}, [&](const Symbol& sample) {
        return std::pair(std::reduce(sample.order.begin(), sample.order.end()), sample.index == equation);
    });
}

void Localiser::localise(std::vector<Constraint>& constraints, std::size_t index) {
    const Constraint stated = constraints[index];
    if (!has_nonlocal(stated.residual)) return;
    const Expr written = local(stated.written.value_or(stated.residual), stated);
    constraints[index] = constraint(written, stated.region, stated);
}

// Each step may add equations and conditions, which are done in their turn.
void Localiser::finish() {
    for (std::size_t equation = 0, condition = 0;
         equation < parts_.equations.size() || condition < parts_.conditions.size();) {
        if (equation == parts_.equations.size()) {
            localise(parts_.conditions, condition++);
            continue;
        }
        if (const auto plane = plane_of(parts_.equations[equation])) {
            const std::size_t axis = std::ranges::find_if(*plane, &std::optional<double>::has_value) - plane->begin();
            if (const auto sample = own_sample(equation, axis)) {
                parts_.conditions.push_back(parts_.equations[equation]);
                parts_.conditions.back().region = *plane;
                spread(*sample, axis, equation);
            }
        }
        localise(parts_.equations, equation++);
    }
}

}  // namespace bbilo
