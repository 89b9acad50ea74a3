#include "dynamics/hamiltonian_chain.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

/// Halves the step that would suit a standard normal, until one leapfrog step is as likely accepted as not.
double first_step_size(const Integrator& integrator, const Site& site, Random& random) {
    constexpr int most_halvings = 60;
    double step = std::pow(static_cast<double>(std::max<std::size_t>(site.position.size(), 1)), -0.25);
    Phase phase(site.position.size());
    if (integrator.target.drifts()) integrator.target.remember();
    for (int i = 0; i < most_halvings; ++i, step /= 2) {
        integrator.launch(site, phase, random);
        const double start = phase.energy();
        integrator.leapfrog(phase, step);
        if (integrator.target.drifts()) integrator.target.restore();
        if (std::exp(start - phase.energy()) > 0.5) break;
    }
    return step;
}

class HamiltonianChain final : public Chain {
public:
    HamiltonianChain(Trajectory trajectory, Metric metric, Adaptation adaptation, Site site)
        : trajectory_(std::move(trajectory)),
          metric_(std::move(metric)),
          adaptation_(std::move(adaptation)),
          site_(std::move(site)),
          start_(site_) {}

    Transition step(Target& target, Random& random) override {
        if (target.drifts()) {
            retarget(target);
            target.remember();
            start_.position = site_.position;
        }
        Transition transition = trajectory_({target, metric_}, site_, adaptation_.step_size(), random);
        if (target.drifts() && site_.position == start_.position) target.restore();
        transition.lp = site_.log_density;
        adaptation_.update(metric_, transition.acceptance_rate, site_.position, site_.gradient);
        return transition;
    }

    [[nodiscard]] std::span<const double> position() const override { return site_.position; }

    // If the target now fails where the chain stands, the old values let it walk away.
    void retarget(Target& target) override {
        const double log_density = target.log_density(site_.position, start_.gradient);
        if (!std::isfinite(log_density)) return;
        site_.log_density = log_density;
        site_.gradient = start_.gradient;
    }

    [[nodiscard]] State save() const override {
        State state{{"position", site_.position}, {"gradient", site_.gradient}, {"log_density", {site_.log_density}}};
        metric_.save(state);
        adaptation_.save(state);
        return state;
    }

    void load(const State& state) override {
        site_.position = state.at("position");
        site_.gradient = state.at("gradient");
        site_.log_density = state.at("log_density").at(0);
        metric_.load(state);
        adaptation_.load(state);
    }

private:
    Trajectory trajectory_;
    Metric metric_;
    Adaptation adaptation_;
    Site site_;
    Site start_;
};

}  // namespace

std::unique_ptr<Chain> hamiltonian_chain(Trajectory trajectory, Metric metric, const HamiltonianOptions& options,
                                         Target& target, std::span<const double> position, Random& random) {
    Site site(position.size());
    std::ranges::copy(position, site.position.begin());
    site.log_density = target.log_density(site.position, site.gradient);
    const double step = options.step_size ? *options.step_size : first_step_size({target, metric}, site, random);
    Adaptation adaptation(metric, options.warmup, step, options.target_acceptance);
    return std::make_unique<HamiltonianChain>(std::move(trajectory), std::move(metric), std::move(adaptation),
                                              std::move(site));
}

std::size_t hamiltonian_warmup(std::size_t dimension) {
    return std::min<std::size_t>(150 + 10 * (dimension / 2), 300);
}

double read_target_acceptance(Settings& settings) {
    return settings.number("target_accept", 0.8,
                           "The acceptance rate that warm-up aims at; raise it against divergences", {0.05, 0.999});
}

}  // namespace bbilo
