#include "elements/forward.hpp"

#include <algorithm>

namespace bbilo::elements {
namespace {

Expr value_of(const Setting& setting, const Symbol& sample) {
    Expr value(sample);
    for (const Coordinate& axis : setting.model().coordinates())
        value = value * pow(diff(setting.piecewise().position(axis.index), axis), sample.order[axis.index]);
    return setting.piecewise().sharpened(sample, value).value_or(value);
}

}  // namespace

double Readout::Tap::read(const States& states) const {
    double sum = 0;
    for (const auto& [node, weight] : time) sum += weight * dot(space, states[node]);
    return sum;
}

Readout::Readout(const Space& space, const Schedule& schedule, const Probe& probe)
    : space_(&space),
      schedule_(&schedule),
      value_(space.form().problem(), value_of(*space.form().setting, probe.sample), *probe.points),
      points_{probe.points->count, probe.points->coordinates},
      scratch_(probe.points->count) {
    const Setting& setting = *space.form().setting;
    for (const Coordinate& axis : setting.model().coordinates()) {
        if (!setting.piecewise().moves(axis.index)) continue;
        motions_.push_back(
            {axis.index, {setting.problem(), setting.piecewise().position(axis.index), points_}, scratch_});
    }
    for (const Symbol& sample : value_.samples()) taps_.push_back(motions_.empty() ? taps_of(sample) : Taps());
}

Readout::Taps Readout::taps_of(const Symbol& sample) const {
    const Setting& setting = *space_->form().setting;
    const auto time = setting.model().time();
    std::array<int, 3> order{};
    geometry::Point offset = geometry::Point::Zero();
    for (int a = 0; a < setting.geometry().dimension(); ++a) {
        order.at(a) = sample.order[setting.geometry().axes()[a]];
        offset[a] = sample.offset[setting.geometry().axes()[a]];
    }
    std::map<double, Row> by_time;
    Taps taps;
    for (std::size_t i = 0; i < points_.count; ++i) {
        const double when = time ? points_.coordinates[*time][i] + sample.offset[*time] : 0;
        Row& weights = by_time[when];
        if (weights.empty())
            weights = schedule_->weights(when, time ? sample.order[*time] : 0,
                                         space_->form().unknowns[sample.index].differential);
        taps.push_back({space_->row(sample.index, order, setting.geometry().point(points_, i) + offset), weights});
    }
    return taps;
}

void Readout::read(std::span<const double> theta, const States& states, std::span<double> values) {
    for (Motion& motion : motions_) {
        motion.position.set_theta(theta);
        motion.position.evaluate();
        view(points_.coordinates[motion.axis]) = const_view(motion.position.values());
        motion.slopes.setZero();
    }
    value_.set_theta(theta);
    for (std::size_t s = 0; s < taps_.size(); ++s) {
        if (!motions_.empty()) taps_[s] = taps_of(value_.samples()[s]);
        std::ranges::transform(taps_[s], value_.sample(s).begin(), [&](const Tap& tap) { return tap.read(states); });
    }
    value_.evaluate();
    view(values) = const_view(value_.values());
    for (Motion& motion : motions_) {
        for (std::size_t s = 0; s < taps_.size(); ++s) {
            Symbol slope = value_.samples()[s];
            ++slope.order[motion.axis];
            std::ranges::transform(taps_of(slope), scratch_.begin(), [&](const Tap& tap) { return tap.read(states); });
            motion.slopes += scratch_.cwiseProduct(const_view(value_.slope(s)));
        }
    }
}

void Readout::pullback(std::span<const double> weights, States& by_states, std::span<double> gradient) {
    value_.pullback(weights, gradient);
    for (std::size_t s = 0; s < taps_.size(); ++s) {
        for (std::size_t i = 0; i < size(); ++i) {
            const double own = weights[i] * value_.slope(s)[i];
            for (const auto& [node, weight] : taps_[s][i].time) {
                for (const auto& [index, factor] : taps_[s][i].space) by_states[node][index] += own * weight * factor;
            }
        }
    }
    for (Motion& motion : motions_) {
        scratch_ = const_view(weights).cwiseProduct(motion.slopes);
        motion.position.pullback(span_of(scratch_), gradient);
    }
}

void Readout::tangent(std::span<const double> direction, const States& changes, std::span<double> change) {
    value_.tangent(direction, change);
    for (std::size_t s = 0; s < taps_.size(); ++s) {
        for (std::size_t i = 0; i < size(); ++i) change[i] += value_.slope(s)[i] * taps_[s][i].read(changes);
    }
    for (Motion& motion : motions_) {
        motion.position.tangent(direction, span_of(scratch_));
        view(change) += scratch_.cwiseProduct(motion.slopes);
    }
}

GalerkinForward::GalerkinForward(std::shared_ptr<const Space> space, std::shared_ptr<const Schedule> schedule,
                                 Anchor anchor, Budget budget, double last_step)
    : space_(std::move(space)),
      schedule_(std::move(schedule)),
      anchor_(std::move(anchor)),
      march_(*space_, *schedule_, std::move(budget), last_step) {
    for (const Probe& probe : probes(space_->form().problem())) readouts_.emplace_back(*space_, *schedule_, probe);
}

bool GalerkinForward::solve(std::span<const double> theta, std::span<double> values) {
    ++effort_.solves;
    if (!solved_ || !std::ranges::equal(theta, theta_)) {
        solved_ = false;
        theta_.assign(theta.begin(), theta.end());
        solved_ = space_->form().setting->piecewise().holds(theta) && march_.solve(theta, anchor_);
    }
    if (!solved_) ++effort_.failures;
    for (std::size_t k = 0; k < readouts_.size() && solved_; values = values.subspan(readouts_[k++].size()))
        readouts_[k].read(theta, march_.states(), values.first(readouts_[k].size()));
    return solved_;
}

void GalerkinForward::pullback(std::span<const double> weights, std::span<double> gradient) {
    derivatives_.resize(march_.states().size());
    for (Vector& own : derivatives_) own.setZero(space_->size());
    for (std::size_t k = 0; k < readouts_.size(); weights = weights.subspan(readouts_[k++].size()))
        readouts_[k].pullback(weights.first(readouts_[k].size()), derivatives_, gradient);
    march_.pullback(derivatives_, gradient);
}

void GalerkinForward::tangent(std::span<const double> direction, std::span<double> change) {
    march_.tangent(direction, derivatives_);
    for (std::size_t k = 0; k < readouts_.size(); change = change.subspan(readouts_[k++].size()))
        readouts_[k].tangent(direction, derivatives_, change.first(readouts_[k].size()));
}

Forward::Reader GalerkinForward::reader(const Probe& probe) {
    return [this, readout = Readout(*space_, *schedule_, probe)](std::span<double> values) mutable {
        readout.read(theta_, march_.states(), values);
    };
}

Effort GalerkinForward::effort() const {
    Effort all = effort_;
    all.iterations = march_.iterations();
    all.work = march_.work();
    return all;
}

Anchor GalerkinForward::solution() const {
    if (!solved_ || schedule_->steps() > 0 || space_->form().linear) return {};
    return {theta_, march_.states().back()};
}

}  // namespace bbilo::elements
