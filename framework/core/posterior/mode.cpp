#include <bbilo/comparison.hpp>

#include "posterior/linear_response.hpp"
#include "posterior/occam.hpp"
#include "posterior/quadratic.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

/// No step moves an unconstrained coordinate by more than this many prior standard deviations, until the search has
/// gone so far that the prior is plainly not the problem's scale.
constexpr double longest_step = 0.5;
constexpr double usual_journey = 4;

/// Among hundreds of coefficients the one that moves most says little of the whole, so steps may grow to this.
constexpr double longest_step_of_many = 2;

/// A point of the climb. What is climbed is the log density and the Occam factor together.
struct Station {
    Station(Posterior& posterior, Vector at, OccamFactor* occam) : position(std::move(at)), gradient(position.size()) {
        height = log_density = posterior.log_density(span_of(position), span_of(gradient));
        slope = gradient;
        if (std::isfinite(log_density) && occam != nullptr) reweigh(posterior, *occam);
    }

    /// The posterior must stand here.
    void reweigh(Posterior& posterior, OccamFactor& occam) {
        height = log_density + occam.log_factor(posterior, span_of(position), span_of(slope));
        slope += gradient;
    }

    Vector position;
    Vector gradient;
    double log_density = 0;
    Vector slope;
    double height = 0;
};

Mode climb(Posterior& posterior, std::span<const double> position, int most_steps, double tolerance) {
    Station here(posterior, const_view(position), nullptr);
    if (!std::isfinite(here.log_density)) {
        throw SolverError(
            "the posterior density is zero at the starting values, so no search can begin. Check that the likelihood "
            "can produce the data there, or choose other values with `init`");
    }
    const Problem& problem = posterior.problem();
    const bool weighs = posterior.dimension() == problem.dimension() && OccamFactor::matters(problem);
    const auto occam = weighs ? std::make_unique<OccamFactor>(problem) : nullptr;
    const bool many = is_high_dimensional(problem);
    const auto approximate = [&] {
        Quadratic made(posterior);
        if (occam) {
            made.cover_all();
            occam->centre(posterior, made.laplace(here.position));
            here.reweigh(posterior, *occam);
        }
        made.cover_step(here.slope);
        return made;
    };

    Quadratic quadratic = approximate();
    bool converged = false;
    bool strayed = false;
    double radius = longest_step;
    for (int count = 0; count < most_steps && radius > 1e-9; ++count) {
        const double distance = quadratic.distance(here.slope);
        converged = distance <= tolerance;
        if (converged) break;

        const Vector step = quadratic.damped_step(here.slope, radius);
        Station trial(posterior, here.position + quadratic.scales().cwiseProduct(step), occam.get());
        const double expected = here.slope.dot(trial.position - here.position) / 2;
        const double gain = trial.height - here.height;
        const double length = step.lpNorm<Eigen::Infinity>();
        if (!(gain > 0.25 * expected)) radius = length / 3;
        const double journey =
            (here.position - const_view(position)).cwiseQuotient(quadratic.scales()).lpNorm<Eigen::Infinity>();
        const double longest =
            (many ? longest_step_of_many : longest_step) + std::max(0.0, journey - usual_journey) / 2;
        if (gain > 0.75 * expected) radius = std::min(longest, std::max(radius, 2 * length));
        strayed = !(gain > 0);
        if (gain > 0) {
            here = std::move(trial);
            quadratic = approximate();
        } else if (expected < 1e-3 && distance < 0.3) {
            // What is left to gain is below the solver's own error.
            converged = true;
            break;
        }
    }
    if (many && strayed) posterior.log_density(span_of(here.position), {});
    quadratic.cover_all();
    return {quadratic.laplace(here.position), here.log_density, converged};
}

}  // namespace

Mode find_mode(Posterior& posterior, std::span<const double> position, int most_steps, double tolerance) {
    const Problem& problem = posterior.problem();
    const bool many =
        is_high_dimensional(problem) && posterior.dimension() == problem.dimension() && !posterior.drifts();
    const auto response = many ? LinearResponse::of(problem, constrain(problem, position)) : nullptr;
    if (!response) return climb(posterior, position, most_steps, tolerance);
    Posterior tabulated(problem, response->forward(borrowed(posterior.forward())));
    return climb(tabulated, position, most_steps, tolerance);
}

}  // namespace bbilo
