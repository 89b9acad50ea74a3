#include "dynamics/integrator.hpp"

#include <cmath>
#include <limits>

namespace bbilo {
namespace {

void advance(std::vector<double>& x, double step, const std::vector<double>& rate) {
#pragma omp simd
    for (std::size_t i = 0; i < x.size(); ++i) x[i] += step * rate[i];
}

/// Follows a standard normal's trajectory for a time, and writes the mean velocity over it.
void rotate(Phase& phase, double time, std::vector<double>& velocity) {
    const double sine = std::sin(time);
    const double versine = 2 * std::pow(std::sin(time / 2), 2);
#pragma omp simd
    for (std::size_t i = 0; i < velocity.size(); ++i) {
        const double moved = sine * phase.momentum[i] - versine * phase.offset[i];
        phase.momentum[i] -= versine * phase.momentum[i] + sine * phase.offset[i];
        phase.offset[i] += moved;
        velocity[i] = moved / time;
    }
}

}  // namespace

double Phase::energy() const {
    double squares = 0;
    for (const double p : momentum) squares += p * p;
    const double total = squares / 2 - site.log_density;
    return std::isfinite(total) ? total : std::numeric_limits<double>::infinity();
}

void Integrator::launch(const Site& site, Phase& phase, Random& random) const {
    phase.site = site;
    for (double& p : phase.momentum) p = random.normal();
    metric.colour_transposed(site.gradient, phase.force);
    if (!metric.rotates()) return;
    metric.offset(site.position, phase.offset);
    advance(phase.force, 1, phase.offset);
}

void Integrator::leapfrog(Phase& phase, double step) const {
    advance(phase.momentum, step / 2, phase.force);
    std::vector<double>& velocity = phase.force;  // Free until the new gradient is known
    if (metric.rotates()) rotate(phase, step, velocity);
    metric.colour(metric.rotates() ? velocity : phase.momentum, velocity);
    advance(phase.site.position, step, velocity);
    phase.site.log_density = target.log_density(phase.site.position, phase.site.gradient);
    metric.colour_transposed(phase.site.gradient, phase.force);
    if (metric.rotates()) advance(phase.force, 1, phase.offset);
    advance(phase.momentum, step / 2, phase.force);
}

}  // namespace bbilo
