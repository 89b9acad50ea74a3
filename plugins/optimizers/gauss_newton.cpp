#include "levenberg_marquardt.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace {

using bbilo::Objective;

constexpr int most_halvings = 8;

class GaussNewton final : public bbilo::Descent {
public:
    GaussNewton(std::size_t size, std::size_t limit) : limit_(limit), slope_(size), step_(size), trial_(size) {}

    bbilo::Outcome minimise(Objective& objective, std::span<double> weights, const bbilo::Goal& goal) override {
        const std::size_t limit = goal.most_iterations == 0 ? limit_ : std::min(limit_, goal.most_iterations);
        if (objective.singular()) return bbilo::levenberg_marquardt(objective, weights, goal.loss, limit);
        bbilo::Outcome outcome{.loss = objective.loss(weights)};
        while (std::isfinite(outcome.loss) && outcome.iterations < limit) {
            // Condition 2 reuses the last factorisation. One from even a nearby Jacobian can put it 10% off.
            if ((outcome.iterations == 0 || !objective.quadratic()) && !objective.factorise()) break;
            ++outcome.iterations;
            const double length = aim(objective);
            // A step a thousand times shorter than the residual that is left is lost in the basis's own error.
            if (length <= goal.step || length * length <= 1e-6 * outcome.loss) {
                for (std::size_t i = 0; i < weights.size(); ++i) weights[i] -= step_[i];
                outcome.converged = true;
                break;
            }
            const double foreseen = outcome.loss - length * length;
            const double fraction = advance(objective, weights, length, outcome.loss);
            // On a quadratic, what a step leaves undone is its length times the relative error of its foreseen gain.
            outcome.converged = objective.quadratic() && fraction == 1 &&
                                std::abs(outcome.loss - foreseen) <= 1e-3 * goal.step * length;
            if (outcome.converged || fraction == 0) break;
        }
        return outcome;
    }

private:
    /// Finds the step, inverse(J'J) J'r, and returns by how much it would change the residuals.
    double aim(Objective& objective) {
        objective.gradient(slope_);
        std::ranges::transform(slope_, step_.begin(), [](double slope) { return slope / 2; });
        objective.divide(step_);
        return std::sqrt(std::abs(std::inner_product(slope_.begin(), slope_.end(), step_.begin(), 0.0)) / 2);
    }

    /// Takes as much of the step as lowers the loss, and returns that fraction.
    double advance(Objective& objective, std::span<double> weights, double length, double& loss) {
        double fraction = 1;
        for (int halving = 0; halving <= most_halvings; ++halving, fraction /= 2) {
            for (std::size_t i = 0; i < weights.size(); ++i) trial_[i] = weights[i] - fraction * step_[i];
            const double reached = objective.loss(trial_);
            if (reached <= loss * (1 + 1e-9) - 0.1 * fraction * length * length) {
                std::ranges::copy(trial_, weights.begin());
                loss = reached;
                return fraction;
            }
        }
        objective.loss(weights);
        return 0;
    }

    std::size_t limit_;
    std::vector<double> slope_;
    std::vector<double> step_;
    std::vector<double> trial_;
};

bbilo::Optimizer gauss_newton(bbilo::Settings& settings) {
    const auto limit = settings.integer("max_iterations", 40, "Steps after which a solve has failed", {1, 1e6});
    return {.start = [limit](std::size_t size) { return std::make_unique<GaussNewton>(size, limit); },
            .factorises = true,
            .precise = true,
            .damps = true};
}

}  // namespace

BBILO_PLUGIN(optimizer, "gauss_newton",
             "Gauss-Newton: with a line search for the output layer, and damped for hidden layers", gauss_newton)
