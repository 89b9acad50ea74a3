#include <bbilo/tuning.hpp>

#include <algorithm>
#include <cmath>

namespace {

struct Options {
    double learning_rate = 0;
    bool amsgrad = true;
    std::size_t limit = 0;
};

/// Kingma and Ba (2015), with the running maximum of Reddi et al. (2018). The moments carry over from one solve to the
/// next, as in the paper's algorithm; float32 is plenty for them.
class Adam final : public bbilo::Descent {
public:
    Adam(std::size_t size, const Options& options)
        : options_(options), slope_(size), mean_(size), square_(size), peak_(size) {}

    bbilo::Outcome minimise(bbilo::Objective& objective, std::span<double> weights, const bbilo::Goal& goal) override {
        const std::size_t limit =
            goal.most_iterations == 0 ? options_.limit : std::min(options_.limit, goal.most_iterations);
        bbilo::Outcome outcome{.loss = objective.loss(weights)};
        while (std::isfinite(outcome.loss) && outcome.loss > goal.loss && outcome.iterations < limit) {
            objective.gradient(slope_);
            step(weights, goal.pace);
            ++outcome.iterations;
            if (goal.unchecked && outcome.iterations == limit) break;
            outcome.loss = objective.loss(weights);
        }
        outcome.converged = outcome.loss <= goal.loss;
        return outcome;
    }

    [[nodiscard]] bbilo::State save() const override {
        return {{"steps", {steps_}},
                {"mean", {mean_.begin(), mean_.end()}},
                {"square", {square_.begin(), square_.end()}},
                {"peak", {peak_.begin(), peak_.end()}}};
    }

    void load(const bbilo::State& state) override {
        steps_ = state.at("steps").at(0);
        mean_.assign(state.at("mean").begin(), state.at("mean").end());
        square_.assign(state.at("square").begin(), state.at("square").end());
        peak_.assign(state.at("peak").begin(), state.at("peak").end());
    }

private:
    void step(std::span<double> weights, double pace) {
        ++steps_;
        const auto rate = static_cast<float>(pace * options_.learning_rate / (1 - std::pow(0.9, steps_)));
        const auto unbias = static_cast<float>(1 / (1 - std::pow(0.999, steps_)));
        const float memory = options_.amsgrad ? 1 : 0;
#pragma omp simd
        for (std::size_t i = 0; i < weights.size(); ++i) {
            const auto slope = static_cast<float>(slope_[i]);
            mean_[i] = 0.9F * mean_[i] + 0.1F * slope;
            square_[i] = 0.999F * square_[i] + 0.001F * slope * slope;
            const float kept = memory * peak_[i];
            peak_[i] = kept > square_[i] ? kept : square_[i];
            weights[i] -= rate * mean_[i] / (std::sqrt(peak_[i] * unbias) + 1e-8F);
        }
    }

    Options options_;
    double steps_ = 0;
    std::vector<double> slope_;
    std::vector<float> mean_;
    std::vector<float> square_;
    std::vector<float> peak_;
};

bbilo::Optimizer adam(bbilo::Settings& settings) {
    const Options options{.learning_rate = settings.number("learning_rate", 1e-3, "Size of a step", bbilo::positive),
                          .amsgrad = settings.flag("amsgrad", true, "Divide by the largest second moment so far"),
                          .limit = static_cast<std::size_t>(settings.integer(
                              "max_iterations", 5000, "Steps after which a solve has failed", {1, 1e9}))};
    return {.start = [options](std::size_t size) { return std::make_unique<Adam>(size, options); }};
}

}  // namespace

BBILO_PLUGIN(optimizer, "adam", "Adam, with AMSGrad", adam)
