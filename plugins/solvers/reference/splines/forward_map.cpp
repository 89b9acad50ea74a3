#include "forward_map.hpp"

#include <bbilo/comparison.hpp>

#include "mesh.hpp"

#include <cmath>

namespace bbilo::reference {

Scheme widened(const Problem& problem, Scheme scheme, double factor) {
    Smoothing smoothing = scheme.form->smoothing.value();
    smoothing.widening.share *= factor;
    const auto form = std::make_shared<const Form>(problem, smoothing);
    scheme.grid = carried_over(scheme.grid, *scheme.form, *form);
    scheme.form = form;
    return scheme;
}

ForwardMap::ForwardMap(const Problem& problem, Scheme scheme, Budget budget)
    : problem_(problem),
      scheme_(std::move(scheme)),
      budget_(std::move(budget)),
      own_(problem, scheme_.form, scheme_.grid, scheme_.anchor, budget_) {}

// From the guess, Newton's method may step over a narrow switch unseen, so it is led there from a wider one's solution.
bool ForwardMap::settle(std::span<const double> theta) {
    constexpr double wide_share = 0.02;
    const Form& form = *scheme_.form;
    if (form.time || own_.linear()) return true;
    if (form.smoothing && !form.holds(theta)) theta = form.smoothing->centre;
    if (form.smoothing && form.widened() && form.smoothing->widening.share < wide_share) {
        ForwardMap wider(problem_, widened(problem_, scheme_, 3), budget_);
        if (wider.settle(theta) && own_.settle_from(wider.own_.anchor())) return true;
    }
    return own_.settle(initial_theta(problem_), theta);
}

Scheme with_shorter_steps(Scheme scheme) {
    Grid& grid = scheme.grid;
    if (grid.adaptive_tolerance > 0) {
        grid.adaptive_tolerance /= std::pow(2, grid.stages);
    } else {
        grid.times = divided(grid.times, 2);
    }
    return scheme;
}

bool ForwardMap::solve(std::span<const double> theta, std::span<double> values) {
    if (other_) past_ += other_->effort();
    other_.reset();
    return scheme_.form->holds(theta) ? own_.solve(theta, values) : solve_afresh(theta, values);
}

bool ForwardMap::solve_afresh(std::span<const double> theta, std::span<double> values) {
    Smoothing smoothing = scheme_.form->smoothing.value_or(Smoothing{});
    smoothing.centre.assign(theta.begin(), theta.begin() + std::ssize(smoothing.centre));
    std::shared_ptr<const Form> form;
    try {
        form = std::make_shared<const Form>(problem_, smoothing);
    } catch (const InputError&) {
        ++past_.failures;  // As where a period has shrunk to nothing
        return false;
    }
    Grid grid = carried_over(scheme_.grid, *scheme_.form, *form);
    other_ = std::make_unique<March>(problem_, form, std::move(grid), Anchor{}, budget_);
    return other_->settle(initial_theta(problem_), smoothing.centre) && other_->solve(theta, values);
}

Forward::Reader ForwardMap::reader(const Probe& probe) {
    return [this, own = own_.reader(probe), sample = probe.sample, points = *probe.points](std::span<double> values) {
        other_ ? other_->reader({sample, &points})(values) : own(values);
    };
}

Effort ForwardMap::effort() const {
    Effort total = own_.effort();
    total += past_;
    return other_ ? total += other_->effort() : total;
}

}  // namespace bbilo::reference
