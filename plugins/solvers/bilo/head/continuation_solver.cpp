#include "bilo/head/continuation_solver.hpp"

#include "bilo/options/thresholds.hpp"

#include <algorithm>

namespace bbilo {

ContinuationSolver::ContinuationSolver(Head head, Budget budget)
    : head_(std::move(head)),
      readouts_(head_.formulation(), head_.system.bases()),
      budget_(std::move(budget)),
      effort_{.loss = head_.system.evaluate(head_.theta, head_.weights)},
      counted_(head_.system.work()),
      heading_(head_.weights.size()),
      trial_theta_(head_.theta),
      home_theta_(head_.theta),
      home_weights_(head_.weights),
      home_loss_(effort_.loss) {}

void ContinuationSolver::count_work() {
    const double before = std::exchange(counted_, head_.system.work());
    effort_.work += counted_ - before;
    budget_.draw(counted_ - before);
}

void ContinuationSolver::restart(std::span<const double> theta, const Vector& weights, double loss) {
    std::ranges::copy(theta, head_.theta.begin());
    head_.weights = weights;
    effort_.loss = loss;
    head_.solved = false;
}

bool ContinuationSolver::attempt(double fraction, std::span<const double> theta) {
    view(trial_theta_) = const_view(theta) - (1 - fraction) * gap_;
    trial_ = head_.weights + fraction * heading_;
    const Outcome outcome = head_.system.solve(trial_theta_, trial_, thresholds::stage_iterations);
    effort_.iterations += outcome.iterations;
    // A sudden rise of the loss marks a minimum of the squares that is no solution.
    head_.solved = outcome.converged && (head_.system.linear() || outcome.loss <= 100 * effort_.loss + 1e-7);
    if (head_.solved) {
        head_.theta = trial_theta_;
        head_.weights = trial_;
        effort_.loss = outcome.loss;
    }
    count_work();
    return head_.solved;
}

bool ContinuationSolver::reach(std::span<const double> theta, int most_stages) {
    if (head_.solved && std::ranges::equal(theta, head_.theta)) return true;
    const bool linear = head_.system.linear();
    double fraction = 1;
    double left = 1;
    bool moved = true;
    for (int stage = 0; stage < most_stages && fraction * left >= thresholds::shortest_stage; ++stage) {
        if (moved) {
            gap_ = const_view(theta) - const_view(head_.theta);
            heading_.setZero();
            if (head_.solved && !linear) head_.system.follow(span_of(gap_), heading_);
        }
        moved = attempt(fraction, theta);
        if (moved && fraction == 1) return true;
        if (linear) break;
        if (moved) left *= 1 - fraction;
        fraction = moved ? 1.5 * fraction / (1 - fraction) : fraction / 2;
        if (fraction > 0.8) fraction = 1;
    }
    return false;
}

bool ContinuationSolver::solve(std::span<const double> theta, std::span<double> values) {
    ++effort_.solves;
    if (!reach(theta)) {
        ++effort_.failures;
        // Where the way gave out is no start for the next solve.
        restart(home_theta_, home_weights_, home_loss_);
        return false;
    }
    read(values);
    return true;
}

void ContinuationSolver::pullback(std::span<const double> weights, std::span<double> gradient) {
    trial_.setZero(head_.weights.size());
    readouts_.pullback(weights, span_of(trial_), gradient);
    head_.system.pullback(trial_, gradient);
    count_work();
}

void ContinuationSolver::tangent(std::span<const double> direction, std::span<double> change) {
    head_.system.follow(direction, trial_);
    readouts_.tangent(direction, span_of(trial_), change);
    count_work();
}

}  // namespace bbilo
