#include "levenberg_marquardt.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace bbilo {
namespace {

/// The damping over the loss. No step is longer than half the inverse root of this.
constexpr double first_caution = 3;
constexpr double caution_step = 4;

/// A Jacobian serves for as long as each step leaves at most this share of the loss.
constexpr double slow = 0.7;
constexpr int most_steps = 30;

/// Steps on one Jacobian, which leave the best weights met and return their loss. The first step may raise the loss:
/// what it adds is of second order, and the next takes that away.
double descend(Objective& objective, std::span<double> weights, double loss, double caution, double goal) {
    std::vector<double> trial(weights.begin(), weights.end());
    std::vector<double> step(weights.size());
    double last = loss;
    bool at_best = true;
    for (int k = 0; k < most_steps && loss > goal && objective.damped_step(caution * loss, step); ++k) {
        std::ranges::transform(trial, step, trial.begin(), std::minus());
        const double reached = objective.loss(trial);
        at_best = reached < loss;
        if (at_best) {
            std::ranges::copy(trial, weights.begin());
            loss = reached;
        }
        if (!std::isfinite(reached) || (k > 0 && reached > slow * last)) break;
        last = reached;
    }
    if (!at_best) objective.loss(weights);
    return loss;
}

}  // namespace

Outcome levenberg_marquardt(Objective& objective, std::span<double> weights, double goal, std::size_t limit) {
    Outcome outcome{.loss = objective.loss(weights)};
    double caution = first_caution;
    bool moved = true;
    while (std::isfinite(outcome.loss) && outcome.loss > goal && outcome.iterations < limit) {
        const bool own = outcome.iterations++ > 0;
        if (own && moved && !objective.factorise()) break;
        const double before = outcome.loss;
        outcome.loss = descend(objective, weights, before, caution, goal);
        moved = !own || outcome.loss < before;
        if (own) caution *= outcome.loss < before ? 1 / std::sqrt(caution_step) : caution_step;
    }
    outcome.converged = outcome.loss <= goal;
    return outcome;
}

}  // namespace bbilo
