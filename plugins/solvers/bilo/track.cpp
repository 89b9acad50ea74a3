#include "bilo/track.hpp"

namespace bbilo {
namespace {

constexpr int most_stages = 40;
constexpr double shortest_stage = 1.0 / 64;

/// A stage that takes more iterations than this started too far away to be trusted with the branch.
constexpr std::size_t stage_iterations = 12;

}  // namespace

Track::Track(Fit fit)
    : fit_(std::move(fit)),
      descent_(fit_.recipe->optimizer.start(fit_.head.unknowns())),
      gap_(fit_.stance.theta.size()),
      heading_(fit_.head.unknowns()),
      trial_(fit_.head.unknowns()),
      trial_theta_(fit_.stance.theta) {
    fit_.head.set_theta(fit_.stance.theta);
    effort_.loss = fit_.head.loss(span_of(fit_.stance.weights));
}

void Track::restart(std::span<const double> theta, const Vector& weights, double loss) {
    std::ranges::copy(theta, fit_.stance.theta.begin());
    fit_.stance.weights = weights;
    effort_.loss = loss;
    fit_.solved = false;
}

bool Track::attempt(double fraction, std::span<const double> theta) {
    view(trial_theta_) = const_view(theta) - (1 - fraction) * gap_;
    trial_ = fit_.stance.weights + fraction * heading_;
    fit_.head.set_theta(trial_theta_);
    const Outcome outcome =
        descent_->minimise(fit_.head, span_of(trial_), {.step = last_step, .most_iterations = stage_iterations});
    effort_.iterations += outcome.iterations;
    // A sudden rise of the loss marks a minimum of the squares that is no solution.
    fit_.solved = outcome.converged && (fit_.head.quadratic() || outcome.loss <= 100 * effort_.loss + 1e-7);
    if (fit_.solved) {
        fit_.stance.theta = trial_theta_;
        fit_.stance.weights = trial_;
        effort_.loss = outcome.loss;
    }
    return fit_.solved;
}

bool Track::reach(std::span<const double> theta) {
    if (fit_.solved && std::ranges::equal(theta, fit_.stance.theta)) return true;
    double fraction = 1;
    double left = 1;
    bool moved = true;
    for (int stage = 0; stage < most_stages && fraction * left >= shortest_stage / 2; ++stage) {
        if (moved) {
            gap_ = const_view(theta) - const_view(fit_.stance.theta);
            heading_.setZero();
            if (fit_.solved && !fit_.head.quadratic()) fit_.head.follow(span_of(gap_), span_of(heading_));
        }
        moved = attempt(fraction, theta);
        if (moved && fraction == 1) return true;
        if (fit_.head.quadratic()) break;
        if (moved) left *= 1 - fraction;
        fraction = moved ? 1.5 * fraction / (1 - fraction) : fraction / 2;
        if (fraction > 0.8) fraction = 1;
    }
    return false;
}

bool Track::solve(std::span<const double> theta, std::span<double> values) {
    ++effort_.solves;
    if (!reach(theta)) {
        ++effort_.failures;
        return false;
    }
    fit_.head.read(span_of(fit_.stance.weights), values);
    return true;
}

void Track::pullback(std::span<const double> weights, std::span<double> gradient) {
    fit_.head.pullback(weights, gradient);
}

void Track::tangent(std::span<const double> direction, std::span<double> change) {
    fit_.head.tangent(direction, change);
}

Forward::Reader Track::reader(const Probe& probe) {
    return fit_.reader(probe, fit_.stance.theta, fit_.stance.weights);
}

}  // namespace bbilo
