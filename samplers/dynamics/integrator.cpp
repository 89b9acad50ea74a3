#include "dynamics/integrator.hpp"

#include <cmath>
#include <limits>

namespace bbilo {
namespace {

void advance(std::vector<double>& x, double step, const std::vector<double>& rate) {
#pragma omp simd
    for (std::size_t i = 0; i < x.size(); ++i) x[i] += step * rate[i];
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
}

void Integrator::leapfrog(Phase& phase, double step) const {
    advance(phase.momentum, step / 2, phase.force);
    std::vector<double>& velocity = phase.force;  // Free until the new gradient is known
    metric.colour(phase.momentum, velocity);
    advance(phase.site.position, step, velocity);
    phase.site.log_density = target.log_density(phase.site.position, phase.site.gradient);
    metric.colour_transposed(phase.site.gradient, phase.force);
    advance(phase.momentum, step / 2, phase.force);
}

}  // namespace bbilo
