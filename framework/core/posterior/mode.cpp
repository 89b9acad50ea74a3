#include <bbilo/comparison.hpp>

#include "posterior/linear_response.hpp"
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

bool scales_a_function(const Problem& problem) {
    return std::ranges::any_of(problem.functions, [](const UnknownFunction& function) {
        const auto prior = function.family->prior();
        return prior && !symbols(prior->scale, Symbol::Kind::parameter).empty();
    });
}

/// A point of the climb. What is climbed is the log density and the Occam factor together.
struct Station {
    Station(Posterior& posterior, Vector at, const Vector& shares)
        : position(std::move(at)), gradient(position.size()) {
        height = log_density = posterior.log_density(span_of(position), span_of(gradient));
        slope = gradient;
        if (std::isfinite(log_density)) reweigh(posterior, shares);
    }

    /// The posterior must stand here. Without shares there is no such factor.
    void reweigh(Posterior& posterior, const Vector& shares) {
        if (shares.size() == 0) return;
        height = log_density + posterior.log_occam_factor(span_of(shares), span_of(slope));
        slope += gradient;
    }

    Vector position;
    Vector gradient;
    double log_density = 0;
    Vector slope;
    double height = 0;
};

Mode climb(Posterior& posterior, std::span<const double> position, int most_steps, double tolerance) {
    Vector shares;
    Station here(posterior, const_view(position), shares);
    if (!std::isfinite(here.log_density)) {
        throw SolverError(
            "the posterior density is zero at the starting values, so no search can begin. Check that the likelihood "
            "can produce the data there, or choose other values with `init`");
    }
    const bool scaled = scales_a_function(posterior.problem());
    const bool many = is_high_dimensional(posterior.problem());
    const auto approximate = [&] {
        Quadratic made(posterior);
        if (scaled) {
            made.cover_all();
            here.reweigh(posterior, shares = informed_shares(made.laplace(here.position)));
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
        Station trial(posterior, here.position + quadratic.scales().cwiseProduct(step), shares);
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
