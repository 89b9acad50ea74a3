#include "bilo/head/readout.hpp"

namespace bbilo {
namespace {

/// Where a probe's points lie along a mapped coordinate, less their offset.
Expr mapped_position(const Piecewise& piecewise, const Coordinate& axis, const Symbol& sample) {
    const double offset = sample.offset[axis.index];
    return shift(piecewise.position(axis.index), axis, offset) - offset;
}

Expr value_of(const Formulation& formulation, const Symbol& sample) {
    Expr value = formulation.outputs.express(Expr(sample));
    if (!formulation.piecewise) return value;
    for (const Coordinate& axis : formulation.method.model().coordinates()) {
        if (!formulation.piecewise->moves(axis.index)) continue;
        value =
            value * pow(diff(mapped_position(*formulation.piecewise, axis, sample), axis), sample.order[axis.index]);
    }
    return formulation.piecewise->sharpened(sample, value).value_or(value);
}

}  // namespace

Readout::Readout(const Formulation& formulation, Bases bases, const Probe& probe)
    : bases_(std::move(bases)),
      domain_(formulation.domain),
      fields_(formulation.method.fields()),
      value_(formulation.problem(), value_of(formulation, probe.sample), *probe.points),
      scratch_(probe.points->count) {
    for (const Coordinate& axis : formulation.method.model().coordinates()) {
        if (!formulation.piecewise || !formulation.piecewise->moves(axis.index)) continue;
        const Expr position = mapped_position(*formulation.piecewise, axis, probe.sample);
        motions_.push_back({axis.index, {formulation.problem(), position, *probe.points}, scratch_});
    }
    if (moves()) {
        moved_ = {probe.points->count, probe.points->coordinates};
        return;
    }
    std::vector<FeatureMatrix> samples;
    for (const Symbol& sample : value_.samples())
        samples.push_back(features_at(bases_, *domain_, fields_, sample, *probe.points));
    samples_ = std::make_shared<const std::vector<FeatureMatrix>>(std::move(samples));
}

void Readout::move(std::span<const double> theta, std::span<const double> weights) {
    for (Motion& motion : motions_) {
        motion.position.set_theta(theta);
        motion.position.evaluate();
        view(moved_.coordinates[motion.axis]) = const_view(motion.position.values());
    }
    const Symbol& sample = value_.samples().front();
    samples_ =
        std::make_shared<const std::vector<FeatureMatrix>>(1, features_at(bases_, *domain_, fields_, sample, moved_));
    for (Motion& motion : motions_) {
        Symbol slope = sample;
        ++slope.order[motion.axis];
        features_at(bases_, *domain_, fields_, slope, moved_).multiply(weights, span_of(motion.slope));
    }
}

void Readout::read(std::span<const double> theta, std::span<const double> weights, std::span<double> values) {
    if (moves()) move(theta, weights);
    value_.set_theta(theta);
    for (std::size_t s = 0; s < samples().size(); ++s) samples()[s].multiply(weights, value_.sample(s));
    value_.evaluate();
    view(values) = const_view(value_.values());
}

void Readout::pullback(std::span<const double> factors, std::span<double> by_weights, std::span<double> gradient) {
    value_.pullback(factors, gradient);
    for (std::size_t s = 0; s < samples().size(); ++s) {
        scratch_ = const_view(factors).cwiseProduct(const_view(value_.slope(s)));
        samples()[s].add_transposed(span_of(scratch_), by_weights);
    }
    for (Motion& motion : motions_) {
        scratch_ = const_view(factors).cwiseProduct(const_view(value_.slope(0))).cwiseProduct(motion.slope);
        motion.position.pullback(span_of(scratch_), gradient);
    }
}

void Readout::tangent(std::span<const double> direction, std::span<const double> weights_change,
                      std::span<double> change) {
    value_.tangent(direction, change);
    for (std::size_t s = 0; s < samples().size(); ++s) {
        samples()[s].multiply(weights_change, span_of(scratch_));
        view(change) += scratch_.cwiseProduct(const_view(value_.slope(s)));
    }
    for (Motion& motion : motions_) {
        motion.position.tangent(direction, span_of(scratch_));
        view(change) += scratch_.cwiseProduct(const_view(value_.slope(0))).cwiseProduct(motion.slope);
    }
}

Readouts::Readouts(const Formulation& formulation, const Bases& bases) : correction_(formulation.correction) {
    for (const Probe& probe : probes(formulation.problem())) all_.emplace_back(formulation, bases, probe);
}

void Readouts::read(std::span<const double> theta, std::span<const double> weights, std::span<double> values) {
    std::span<double> rest = values;
    for (Readout& readout : all_) {
        readout.read(theta, weights, rest.first(readout.size()));
        rest = rest.subspan(readout.size());
    }
    correction_.add(theta, values);
}

void Readouts::pullback(std::span<const double> factors, std::span<double> by_weights, std::span<double> gradient) {
    correction_.pullback(factors, gradient);
    for (Readout& readout : all_) {
        readout.pullback(factors.first(readout.size()), by_weights, gradient);
        factors = factors.subspan(readout.size());
    }
}

void Readouts::tangent(std::span<const double> direction, std::span<const double> weights_change,
                       std::span<double> change) {
    std::span<double> rest = change;
    for (Readout& readout : all_) {
        readout.tangent(direction, weights_change, rest.first(readout.size()));
        rest = rest.subspan(readout.size());
    }
    correction_.tangent(direction, change);
}

}  // namespace bbilo
