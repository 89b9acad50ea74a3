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

Readout::Readout(const Formulation& formulation, const Bases& bases, const Probe& probe)
    : Readout(formulation, bases, probe, value_of(formulation, probe.sample)) {}

Readout::Readout(const Formulation& formulation, const Bases& bases, const Probe& probe, const Expr& value)
    : domain_(formulation.domain),
      finder_(bases, *domain_),
      fields_(formulation.method.fields()),
      plain_(value.symbol() && value.symbol()->kind == Symbol::Kind::field),
      value_(formulation.problem(), value, *probe.points),
      scratch_(probe.points->count) {
    for (const Coordinate& axis : formulation.method.model().coordinates()) {
        if (!formulation.piecewise || !formulation.piecewise->moves(axis.index)) continue;
        const Expr position = mapped_position(*formulation.piecewise, axis, probe.sample);
        motions_.push_back({axis.index, {formulation.problem(), position, *probe.points}, scratch_});
    }
    if (moves()) {
        points_.resize(size());
        for (std::size_t a = 0; a < probe.points->coordinates.size(); ++a) {
            for (std::size_t i = 0; i < size(); ++i) points_[i][a] = probe.points->coordinates[a][i];
        }
        slope_features_.resize(bases.front()->width());
        features_.resize(slope_features_.size(), scratch_.size());
        columns_.resize(size());
        return;
    }
    std::vector<FeatureMatrix> samples;
    for (const Symbol& sample : value_.samples())
        samples.push_back(features_at(bases, *domain_, fields_, sample, *probe.points));
    samples_ = std::make_shared<const std::vector<FeatureMatrix>>(std::move(samples));
}

void Readout::move(std::span<const double> theta, std::span<const double> weights) {
    for (Motion& motion : motions_) {
        motion.position.set_theta(theta);
        motion.position.evaluate();
    }
    const Symbol& sample = value_.samples().front();
    const Index width = features_.rows();
    for (Index i = 0; i < features_.cols(); ++i) {
        Offset point = points_[i];
        for (const Motion& motion : motions_) point[motion.axis] = motion.position.values()[i];
        for (std::size_t a = 0; a < max_coordinates; ++a) point[a] += sample.offset[a];
        const auto [basis, piece, number] = finder_.find(point);
        columns_[i] = static_cast<Index>(number * fields_ + sample.index) * width;
        basis->features_at(piece, point, sample.order, {features_.col(i).data(), basis->width()});
        for (Motion& motion : motions_) {
            Order slope = sample.order;
            ++slope[motion.axis];
            basis->features_at(piece, point, slope, span_of(slope_features_));
            motion.slope[i] = slope_features_.dot(const_view(weights).segment(columns_[i], width));
        }
    }
}

void Readout::multiply(std::size_t sample, std::span<const double> weights, std::span<double> out) const {
    if (!moves()) return samples()[sample].multiply(weights, out);
    for (Index i = 0; i < features_.cols(); ++i)
        out[i] = features_.col(i).dot(const_view(weights).segment(columns_[i], features_.rows()));
}

void Readout::add_transposed(std::size_t sample, std::span<const double> values, std::span<double> out) const {
    if (!moves()) return samples()[sample].add_transposed(values, out);
    for (Index i = 0; i < features_.cols(); ++i)
        view(out).segment(columns_[i], features_.rows()) += values[i] * features_.col(i);
}

void Readout::read(std::span<const double> theta, std::span<const double> weights, std::span<double> values) {
    if (plain()) return multiply(0, weights, values);
    if (moves()) move(theta, weights);
    value_.set_theta(theta);
    for (std::size_t s = 0; s < value_.samples().size(); ++s) multiply(s, weights, value_.sample(s));
    value_.evaluate();
    view(values) = const_view(value_.values());
}

void Readout::pullback(std::span<const double> factors, std::span<double> by_weights, std::span<double> gradient) {
    if (plain()) return add_transposed(0, factors, by_weights);
    value_.pullback(factors, gradient);
    for (std::size_t s = 0; s < value_.samples().size(); ++s) {
        scratch_ = const_view(factors).cwiseProduct(const_view(value_.slope(s)));
        add_transposed(s, span_of(scratch_), by_weights);
    }
    for (Motion& motion : motions_) {
        scratch_ = const_view(factors).cwiseProduct(const_view(value_.slope(0))).cwiseProduct(motion.slope);
        motion.position.pullback(span_of(scratch_), gradient);
    }
}

void Readout::tangent(std::span<const double> direction, std::span<const double> weights_change,
                      std::span<double> change) {
    if (plain()) return multiply(0, weights_change, change);
    value_.tangent(direction, change);
    for (std::size_t s = 0; s < value_.samples().size(); ++s) {
        multiply(s, weights_change, span_of(scratch_));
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
