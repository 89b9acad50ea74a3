#include "posterior/sampling_work.hpp"

#include <cmath>

namespace bbilo {
namespace {

/// Four chains of warm-up and draws, under the default settings. The sampler's own settings are not read: a run that
/// is lengthened later must have the solver of one that was long from the start.
constexpr double usual_transitions = 2200;

/// The first gradient also pays for what a Forward sets up once, so it is not counted.
constexpr int counted_gradients = 3;

/// No more are counted once they have taken a second or so.
constexpr double most_counted_work = 1e9;

/// NUTS takes about this many steps a transition: 3 in three dimensions. Past 32 its steps follow the normal
/// approximation exactly, and are no more in any dimension.
double usual_steps(std::size_t dimension) {
    return dimension > 32 ? 7 : 2 * std::sqrt(static_cast<double>(dimension));
}

}  // namespace

double sampling_work(const Problem& problem, const Solver& solver, const Laplace& laplace, const Context& context) {
    Posterior posterior(problem, solver.forward());
    const std::size_t dimension = laplace.mode.size();
    std::vector<double> noise(dimension);
    std::vector<double> position(dimension);
    std::vector<double> gradient(dimension);
    posterior.log_density(laplace.mode, gradient);
    const double before = posterior.forward().effort().work;
    Random random(context.seed);
    const auto counted = [&] { return posterior.forward().effort().work - before; };
    int count = 0;
    for (; count < counted_gradients && !(counted() > most_counted_work); ++count) {
        context.breathe();
        for (double& value : noise) value = random.normal();
        laplace.colour(noise, position);
        for (std::size_t i = 0; i < dimension; ++i) position[i] += laplace.mode[i];
        posterior.log_density(position, gradient);
    }
    const double each = counted() / count;
    // One of many experiments shares the longer trajectories of them all.
    return each * usual_steps(dimension) * problem.error_weight * usual_transitions;
}

}  // namespace bbilo
