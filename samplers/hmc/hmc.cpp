#include "dynamics/hamiltonian_chain.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

constexpr double most_chosen_steps = 1024;
constexpr int unadapted_steps = 10;
constexpr double unadapted_step_size = 0.1;

/// Leapfrog steps, and a Metropolis test of where they end.
struct Path {
    Phase phase;
    std::optional<int> steps;
    bool jitter = false;

    // Under a good metric every direction has the period 2 pi, so a path of one length could come back to its start.
    Transition operator()(const Integrator& integrator, Site& site, double step_size, Random& random) {
        if (jitter) step_size *= 0.7 + 0.6 * random.uniform();
        const int count = steps ? *steps
                                : static_cast<int>(std::clamp(std::round((1 + 2 * random.uniform()) / step_size), 1.0,
                                                              most_chosen_steps));
        integrator.launch(site, phase, random);
        Transition report{.step_size = step_size, .energy = phase.energy()};
        double error = 0;
        while (report.n_steps < count && !report.diverging) {
            integrator.leapfrog(phase, step_size);
            ++report.n_steps;
            error = phase.energy() - report.energy;
            report.diverging = !(error <= largest_energy_error);
        }
        report.acceptance_rate = report.diverging ? 0 : std::min(1.0, std::exp(-error));
        if (random.uniform() < report.acceptance_rate) {
            site = phase.site;
            report.energy = phase.energy();
        }
        return report;
    }
};

class Hmc final : public Sampler {
public:
    explicit Hmc(Settings& settings)
        : steps_(settings.integer_or_auto("steps", "Leapfrog steps a draw", {1, 1e6})),
          step_size_(settings.number_or_auto("step_size", "In unconstrained units if fixed; else only the first guess",
                                             positive)),
          adapt_(settings.flag("adapt", true, "False keeps the step size fixed and the mass the identity")),
          target_acceptance_(read_target_acceptance(settings)) {}

    [[nodiscard]] std::size_t default_warmup(std::size_t dimension) const override {
        return hamiltonian_warmup(dimension);
    }

    [[nodiscard]] std::unique_ptr<Chain> chain(Target& target, const Laplace& laplace, std::span<const double> position,
                                               std::size_t warmup, Random& random) const override {
        const std::size_t n = position.size();
        if (adapt_) {
            return hamiltonian_chain(Path{Phase(n), steps_, true}, Metric(laplace),
                                     {warmup, step_size_, target_acceptance_}, target, position, random);
        }
        return hamiltonian_chain(Path{Phase(n), steps_.value_or(unadapted_steps)}, Metric::identity(n),
                                 {.step_size = step_size_.value_or(unadapted_step_size)}, target, position, random);
    }

private:
    std::optional<int> steps_;
    std::optional<double> step_size_;
    bool adapt_;
    double target_acceptance_;
};

std::unique_ptr<Sampler> make(Settings& settings) {
    return std::make_unique<Hmc>(settings);
}

}  // namespace
}  // namespace bbilo

BBILO_PLUGIN(sampler, "hmc", "Hamiltonian Monte Carlo with a set number of leapfrog steps", bbilo::make)
