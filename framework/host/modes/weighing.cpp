#include "modes/weighing.hpp"

#include <algorithm>

namespace bbilo {
namespace {

constexpr std::uint64_t weighing_stream = 0x776569;

/// They give a weight to some 5%, which is enough: the chains' hops correct what is left.
constexpr std::size_t importance_draws = 400;

/// Turns logs into shares of their sum, and returns the log of that.
double normalise(std::vector<double>& logs) {
    const double largest = std::ranges::max(logs);
    if (!std::isfinite(largest)) return largest;
    double sum = 0;
    for (double& value : logs) sum += value = std::exp(value - largest);
    for (double& value : logs) value /= sum;
    return largest + std::log(sum);
}

void set_weights(std::vector<Component>& components, std::vector<double> log_masses) {
    if (!std::isfinite(normalise(log_masses))) return;
    for (std::size_t k = 0; k < components.size(); ++k) components[k].weight = log_masses[k];
}

}  // namespace

void weigh_by_laplace(std::vector<Component>& components) {
    std::vector<double> log_masses;
    log_masses.reserve(components.size());
    for (const Component& component : components) log_masses.push_back(component.log_evidence());
    set_weights(components, log_masses);
}

void weigh_by_importance(const Problem& problem, std::vector<Component>& components,
                         const std::function<std::unique_ptr<Forward>(std::size_t k)>& forward,
                         const Context& context) {
    std::vector<double> log_masses(components.size());
    context.parallel(components.size(), [&](std::size_t k) {
        Mixture mixture(components);
        Posterior posterior(problem, forward(k));
        Random random(context.seed, weighing_stream, k);
        std::vector<double> position(problem.dimension());
        std::vector<double> log_ratios(importance_draws, -INFINITY);
        for (double& log_ratio : log_ratios) {
            context.breathe();
            const double proposed = mixture.draw(k, random, position);
            // Each draw is solved by its own mode's solver, or not at all.
            if (mixture.nearest(position) == k) log_ratio = posterior.log_density(position, {}) - proposed;
        }
        log_masses[k] = normalise(log_ratios);
    });
    set_weights(components, log_masses);
}

}  // namespace bbilo
