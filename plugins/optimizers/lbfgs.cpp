#include <bbilo/tuning.hpp>

#include "numerics/dense.hpp"

#include <algorithm>
#include <cmath>

namespace {

using bbilo::Index;
using bbilo::Vector;

/// Limited-memory BFGS (Nocedal and Wright, algorithm 7.5). Each solve starts with no memory, since theta has moved.
class Lbfgs final : public bbilo::Descent {
public:
    Lbfgs(Index size, Index memory, std::size_t limit)
        : limit_(limit),
          steps_(size, memory),
          changes_(size, memory),
          curvatures_(memory),
          shares_(memory),
          slope_(size),
          next_slope_(size),
          direction_(size),
          trial_(size) {}

    bbilo::Outcome minimise(bbilo::Objective& objective, std::span<double> weights, const bbilo::Goal& goal) override {
        const std::size_t limit = goal.most_iterations == 0 ? limit_ : std::min(limit_, goal.most_iterations);
        bbilo::Outcome outcome{.loss = objective.loss(weights)};
        if (std::isfinite(outcome.loss) && outcome.loss > goal.loss) objective.gradient(bbilo::span_of(slope_));
        pairs_ = 0;
        while (std::isfinite(outcome.loss) && outcome.loss > goal.loss && outcome.iterations < limit) {
            ++outcome.iterations;
            aim(outcome.loss);
            if (search(objective, weights, outcome.loss)) continue;
            objective.loss(weights);
            if (pairs_ == 0) break;
            pairs_ = 0;
        }
        outcome.converged = outcome.loss <= goal.loss;
        return outcome;
    }

private:
    /// The two-loop recursion. With no pairs yet, the step that would bring a quadratic loss to zero.
    void aim(double loss) {
        const Index memory = steps_.cols();
        const Index oldest = std::max<Index>(0, pairs_ - memory);
        direction_ = -slope_;
        for (Index pair = pairs_ - 1; pair >= oldest; --pair) {
            const Index k = pair % memory;
            shares_[k] = steps_.col(k).dot(direction_) / curvatures_[k];
            direction_ -= shares_[k] * changes_.col(k);
        }
        const Index newest = (pairs_ + memory - 1) % memory;
        direction_ *=
            pairs_ == 0 ? loss / slope_.squaredNorm() : curvatures_[newest] / changes_.col(newest).squaredNorm();
        for (Index pair = oldest; pair < pairs_; ++pair) {
            const Index k = pair % memory;
            direction_ += (shares_[k] - changes_.col(k).dot(direction_) / curvatures_[k]) * steps_.col(k);
        }
    }

    /// Backtracks to a sufficient decrease, and keeps the step's pair if its curvature is positive.
    bool search(bbilo::Objective& objective, std::span<double> weights, double& loss) {
        const double descent = slope_.dot(direction_);
        double length = 1;
        for (int attempt = 0; attempt < 20 && descent < 0; ++attempt) {
            trial_ = bbilo::view(weights) + length * direction_;
            const double reached = objective.loss(bbilo::span_of(trial_));
            if (reached <= loss + 1e-4 * length * descent) {
                objective.gradient(bbilo::span_of(next_slope_));
                keep(length);
                bbilo::view(weights) = trial_;
                loss = reached;
                return true;
            }
            const double parabola = -descent * length / (2 * (reached - loss - length * descent));
            length *= std::isfinite(parabola) ? std::clamp(parabola, 0.1, 0.5) : 0.1;
        }
        return false;
    }

    void keep(double length) {
        const double curvature = length * direction_.dot(next_slope_ - slope_);
        if (curvature > 0) {
            const Index k = pairs_++ % steps_.cols();
            steps_.col(k) = length * direction_;
            changes_.col(k) = next_slope_ - slope_;
            curvatures_[k] = curvature;
        }
        slope_.swap(next_slope_);
    }

    std::size_t limit_;
    Index pairs_ = 0;
    bbilo::Matrix steps_;
    bbilo::Matrix changes_;
    Vector curvatures_;
    Vector shares_;
    Vector slope_;
    Vector next_slope_;
    Vector direction_;
    Vector trial_;
};

bbilo::Optimizer lbfgs(bbilo::Settings& settings) {
    const auto memory = settings.integer("history", 30, "Past steps that shape the next one", {1, 1000});
    const auto limit = settings.integer("max_iterations", 2000, "Steps after which a solve has failed", {1, 1e9});
    return {.start = [=](std::size_t size) { return std::make_unique<Lbfgs>(size, memory, limit); }, .precise = true};
}

}  // namespace

BBILO_PLUGIN(optimizer, "lbfgs", "Limited-memory BFGS", lbfgs)
