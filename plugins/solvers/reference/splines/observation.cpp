#include "observation.hpp"

#include "expression/node.hpp"

#include <algorithm>

namespace bbilo::reference {
namespace {

Expr input(std::size_t index) {
    return Expr(Symbol{Symbol::Kind::field, index});
}

}  // namespace

// The expansion's inputs are the mapped sample, and then its slope and the mapped position along each motion.
Observation::Observation(const Problem& problem, const Discretisation& on, const Probe& probe)
    : readout_(on, probe), steps_vary_(on.grid.adaptive_tolerance > 0) {
    if (steps_vary_ || on.form.moves()) mapped_ = {probe.points->count, probe.points->coordinates};
    if (!on.form.piecewise || !(on.form.moves() || on.form.piecewise->sharpened(probe.sample, input(0)))) return;
    Expr value = input(0);
    Expr stretch = 1;
    for (const Coordinate& coordinate : problem.model.coordinates()) {
        const std::size_t k = coordinate.index;
        if (!on.form.piecewise->moves(k)) continue;
        const double offset = probe.sample.offset[k];
        const Expr position = shift(on.form.piecewise->position(k), coordinate, offset) - offset;
        Symbol slope = probe.sample;
        ++slope.order[k];
        value = value + input(1 + 2 * motions_.size()) * (position - input(2 + 2 * motions_.size()));
        stretch = stretch * pow(diff(position, coordinate), probe.sample.order[k]);
        motions_.push_back({k, Pointwise(problem, position, *probe.points), Readout(on, {slope, probe.points})});
    }
    value = stretch * value;
    expansion_.emplace(problem, on.form.piecewise->sharpened(probe.sample, value).value_or(value), *probe.points);
    scratch_.resize(size());
}

void Observation::read(std::span<const double> theta, std::span<const double> trajectory, std::span<double> values) {
    for (Motion& motion : motions_) {
        motion.position.set_theta(theta);
        std::ranges::copy(motion.position.values(), mapped_.coordinates[motion.coordinate].begin());
    }
    if (steps_vary_ || !motions_.empty()) readout_.relocate(mapped_);
    if (!expansion_) return readout_.apply(trajectory, values);
    readout_.apply(trajectory, expansion_->sample(0));
    for (std::size_t m = 0; m < motions_.size(); ++m) {
        motions_[m].slope.relocate(mapped_);
        motions_[m].slope.apply(trajectory, expansion_->sample(1 + 2 * m));
        std::ranges::copy(motions_[m].position.values(), expansion_->sample(2 + 2 * m).begin());
    }
    expansion_->set_theta(theta);
    expansion_->evaluate();
    std::ranges::copy(expansion_->values(), values.begin());
}

void Observation::pullback(std::span<const double> weights, std::span<double> by_trajectory,
                           std::span<double> gradient) {
    if (!expansion_) return readout_.add_transposed(weights, by_trajectory);
    expansion_->pullback(weights.first(size()), gradient);
    std::ranges::transform(expansion_->slope(0), weights, scratch_.begin(), std::multiplies());
    readout_.add_transposed(scratch_, by_trajectory);
}

void Observation::tangent(std::span<const double> direction, std::span<const double> trajectory_change,
                          std::span<double> change) {
    if (!expansion_) return readout_.apply(trajectory_change, change);
    expansion_->tangent(direction, change.first(size()));
    readout_.apply(trajectory_change, scratch_);
    for (std::size_t p = 0; p < size(); ++p) change[p] += expansion_->slope(0)[p] * scratch_[p];
}

}  // namespace bbilo::reference
