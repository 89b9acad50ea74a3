#include "form.hpp"

#include <algorithm>
#include <utility>

namespace bbilo::reference {
namespace {

/// So few kinks cost less to follow than to measure.
constexpr std::size_t few_kinks = 24;

}  // namespace

Axis axis_along(const Coordinate& coordinate, const Form& form, const Model& model) {
    Axis axis{coordinate};
    for (const Interface& interface : model.interfaces()) {
        if (interface.coordinate == coordinate.index) axis.interfaces.push_back(interface.position);
    }
    std::ranges::sort(axis.interfaces);
    axis.stops = axis.cuts = form.piecewise ? form.piecewise->cuts(coordinate.index) : axis.interfaces;
    axis.joins.resize(model.fields().size());
    if (!form.piecewise || !form.smoothing) return axis;
    axis.initial_kinks = form.piecewise->initial_kinks(coordinate.index);
    axis.kinks = form.piecewise->kinks(coordinate.index);
    if (form.smoothing->follows_kinks || axis.kinks.size() <= few_kinks) {
        axis.stops.clear();
        std::ranges::merge(axis.cuts, std::exchange(axis.kinks, {}), std::back_inserter(axis.stops));
    }
    // They come field by field, one for each order below the highest.
    std::vector<int> highest(model.fields().size());
    for (const Constraint& equation : model.equations()) {
        for (const Symbol& sample : symbols(equation.residual, Symbol::Kind::field))
            highest[sample.index] = std::max(highest[sample.index], sample.order[coordinate.index]);
    }
    auto join = form.piecewise->joins(coordinate.index).begin();
    for (std::size_t field = 0; field < highest.size(); ++field) {
        for (int order = 0; order < highest[field]; ++order, ++join) {
            axis.joins[field].push_back(*join);
            if (!join->symbol() && !axis.cuts.empty()) axis.released = std::max(axis.released, highest[field] - order);
        }
    }
    return axis;
}

Axis in_shares(Axis axis) {
    for (auto* positions : {&axis.cuts, &axis.stops, &axis.kinks}) {
        for (double& t : *positions) t = (t - axis.coordinate.lower) / axis.coordinate.length();
    }
    axis.coordinate.lower = 0;
    axis.coordinate.upper = 1;
    return axis;
}

}  // namespace bbilo::reference
