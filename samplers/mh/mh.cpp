#include "dynamics/adaptation.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

/// For a normal target the best scale is 2.38 / sqrt(n), accepted 44% of the time in one dimension and 23.4% in many
/// (Gelman, Roberts and Gilks, 1996).
Adaptation random_walk_adaptation(const Metric& metric, std::size_t warmup) {
    const auto n = static_cast<double>(std::max<std::size_t>(metric.dimension(), 1));
    return {metric, warmup, 2.38 / std::sqrt(n), 0.234 + 0.206 / n};
}

class RandomWalk final : public Chain {
public:
    RandomWalk(Target& target, const Laplace& laplace, std::span<const double> position, std::size_t warmup, int thin)
        : metric_(laplace),
          adaptation_(random_walk_adaptation(metric_, warmup)),
          position_(position.begin(), position.end()),
          proposal_(position.size()),
          noise_(position.size()),
          log_density_(target.log_density(position, {})),
          thin_(thin) {}

    Transition step(Target& target, Random& random) override {
        Transition report{.acceptance_rate = 0, .step_size = adaptation_.step_size(), .n_steps = thin_};
        for (int i = 0; i < thin_; ++i) propose(target, random, report);
        report.lp = log_density_;
        report.energy = -log_density_;
        adaptation_.update(metric_, report.acceptance_rate, position_, {});
        return report;
    }

    [[nodiscard]] std::span<const double> position() const override { return position_; }

    void retarget(Target& target) override {
        const double fresh = target.log_density(position_, {});
        if (std::isfinite(fresh)) log_density_ = fresh;
    }

    [[nodiscard]] State save() const override {
        State state{{"position", position_}, {"log_density", {log_density_}}};
        metric_.save(state);
        adaptation_.save(state);
        return state;
    }

    void load(const State& state) override {
        position_ = state.at("position");
        log_density_ = state.at("log_density").at(0);
        metric_.load(state);
        adaptation_.load(state);
    }

private:
    void propose(Target& target, Random& random, Transition& report) {
        if (target.drifts()) {
            retarget(target);
            target.remember();
        }
        for (double& z : noise_) z = report.step_size * random.normal();
        metric_.colour(noise_, proposal_);
        for (std::size_t i = 0; i < proposal_.size(); ++i) proposal_[i] += position_[i];
        const double proposed = target.log_density(proposal_, {});
        const bool failed = !std::isfinite(proposed);
        const double acceptance = failed ? 0 : std::min(1.0, std::exp(proposed - log_density_));
        report.diverging = report.diverging || failed;
        report.acceptance_rate += acceptance / thin_;
        if (random.uniform() < acceptance) {
            std::ranges::copy(proposal_, position_.begin());
            log_density_ = proposed;
        } else if (target.drifts()) {
            target.restore();
        }
    }

    Metric metric_;
    Adaptation adaptation_;
    std::vector<double> position_;
    std::vector<double> proposal_;
    std::vector<double> noise_;
    double log_density_;
    int thin_;
};

class Metropolis final : public Sampler {
public:
    explicit Metropolis(Settings& settings)
        : thin_(settings.integer_or_auto("thin", "Proposals a draw; by default one for each unknown", {1, 1e6})) {}

    [[nodiscard]] std::size_t default_warmup(std::size_t /*dimension*/) const override { return 500; }

    [[nodiscard]] std::unique_ptr<Chain> chain(Target& target, const Laplace& laplace, std::span<const double> position,
                                               std::size_t warmup, Random& /*random*/) const override {
        const auto thin = static_cast<int>(thin_.value_or(std::max<std::size_t>(position.size(), 1)));
        return std::make_unique<RandomWalk>(target, laplace, position, warmup, thin);
    }

private:
    std::optional<std::int64_t> thin_;
};

std::unique_ptr<Sampler> make(Settings& settings) {
    return std::make_unique<Metropolis>(settings);
}

}  // namespace
}  // namespace bbilo

BBILO_PLUGIN(sampler, "mh", "Random-walk Metropolis, which needs no gradient", bbilo::make)
