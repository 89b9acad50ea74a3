#include "bilo/head/residual_system.hpp"

#include "bilo/options/thresholds.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {

ResidualSystem::ResidualSystem(std::shared_ptr<const Formulation> formulation, std::vector<Slab> slabs)
    : formulation_(std::move(formulation)), slabs_(std::move(slabs)), firsts_{0} {
    for (const Slab& slab : slabs_) firsts_.push_back(firsts_.back() + slab.unknowns());
}

Bases ResidualSystem::bases() const {
    Bases all;
    for (const Slab& slab : slabs_) all.push_back(slab.basis());
    return all;
}

Index ResidualSystem::rows() const {
    Index count = 0;
    for (const Slab& slab : slabs_) {
        for (const ResidualBlock& block : slab.blocks) count += block.size();
    }
    return count;
}

std::size_t ResidualSystem::cells() const {
    std::size_t count = 0;
    for (const Slab& slab : slabs_) count += slab.basis()->pieces().size();
    return count;
}

bool ResidualSystem::linear() const {
    return std::ranges::all_of(slabs_, &Slab::quadratic);
}

double ResidualSystem::work() const {
    double sum = 0;
    for (const Slab& slab : slabs_) sum += slab.work;
    return sum;
}

std::span<double> ResidualSystem::window(Vector& all, std::size_t slab) const {
    return span_of(all).subspan(window_start(slab), firsts_[slab + 1] - window_start(slab));
}

Outcome ResidualSystem::solve(std::span<const double> theta, Vector& weights, std::size_t most_iterations) {
    if (formulation_->piecewise && !formulation_->piecewise->holds(theta)) return {.loss = INFINITY};
    Outcome all{.converged = true};
    for (std::size_t n = 0; n < slabs_.size() && all.converged; ++n) {
        Slab& slab = slabs_[n];
        slab.set_theta(theta);
        slab.start_from(window(weights, n).first(slab.earlier()));
        const Outcome own = formulation_->method.optimizer.start(slab.unknowns())
                                ->minimise(slab, window(weights, n).last(slab.unknowns()),
                                           {.step = thresholds::last_step, .most_iterations = most_iterations});
        const double loss = slab.important_loss();
        all = {
            own.converged || (formulation_->may_stall() && loss < std::pow(thresholds::outgrown * slab.tolerance, 2)),
            std::max(all.iterations, own.iterations), all.loss + loss};
    }
    return all;
}

double ResidualSystem::evaluate(std::span<const double> theta, const Vector& weights) {
    double loss = 0;
    for (std::size_t n = 0; n < slabs_.size(); ++n) {
        Slab& slab = slabs_[n];
        slab.set_theta(theta);
        slab.start_from(span_of(weights).subspan(window_start(n), slab.earlier()));
        slab.loss(span_of(weights).subspan(firsts_[n], slab.unknowns()));
        loss += slab.important_loss();
    }
    return loss;
}

void ResidualSystem::follow(std::span<const double> direction, Vector& change) {
    change.resize(unknowns());
    for (std::size_t n = 0; n < slabs_.size(); ++n) slabs_[n].follow(direction, window(change, n));
}

void ResidualSystem::pullback(Vector& by_weights, std::span<double> gradient) {
    for (std::size_t n = slabs_.size(); n-- > 0;) slabs_[n].pullback(window(by_weights, n), gradient);
}

void ResidualSystem::forget() {
    for (Slab& slab : slabs_) slab.forget();
}

Outcome Head::solve(std::size_t most_iterations) {
    const Outcome outcome = system.solve(theta, weights, most_iterations);
    solved = outcome.converged;
    return outcome;
}

Forward::Reader Head::reader(const Probe& probe, const std::vector<double>& theta, const Vector& weights) const {
    return [readout = Readout(formulation(), system.bases(), probe), &theta,
            &weights](std::span<double> values) mutable { readout.read(theta, span_of(weights), values); };
}

}  // namespace bbilo
