#include <bbilo/solver.hpp>

#include "numerics/dense.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

/// No step moves an unconstrained coordinate by more than this many prior standard deviations, until the search has
/// gone so far that the prior is plainly not the problem's scale.
constexpr double longest_step = 0.5;
constexpr double usual_journey = 4;

/// Directions in which the data adds less than this to the prior's curvature are left to the prior.
constexpr double least_information = 0.02;

/// The Hessian as S^-1 (I + V diag(values) V') S^-1, where S holds the prior's scales.
struct Quadratic {
    Vector scales;
    Spectrum data;
};

Quadratic approximate(Posterior& posterior) {
    const auto curvature = posterior.curvature();
    const auto size = static_cast<Index>(curvature.prior.size());
    const Vector scales = const_view(curvature.prior).cwiseSqrt().cwiseInverse();
    Matrix data =
        scales.asDiagonal() * Eigen::Map<const Matrix>(curvature.data.data(), size, size) * scales.asDiagonal();
    if (!data.allFinite()) data.setZero();
    Spectrum spectrum = eigen_decomposition(std::move(data));
    spectrum.values = spectrum.values.cwiseMax(0);
    return {scales, std::move(spectrum)};
}

Laplace to_laplace(const Vector& mode, const Quadratic& quadratic) {
    const Index rank = (quadratic.data.values.array() > least_information).count();
    return {.mode = to_vector(mode),
            .scales = to_vector(quadratic.scales),
            .variances = to_vector((1 + quadratic.data.values.head(rank).array()).inverse().matrix()),
            .directions = to_vector(quadratic.data.vectors.leftCols(rank))};
}

/// The damped Newton step, in prior standard deviations, for a slope given along the Hessian's eigenvectors.
Vector damped_step(const Quadratic& quadratic, const Vector& slope, double radius) {
    const Eigen::ArrayXd curvatures = 1 + quadratic.data.values.array();
    for (double damping = 0;; damping = std::max(2 * damping, 0.25 * curvatures.minCoeff())) {
        Vector step = product(quadratic.data.vectors, (slope.array() / (curvatures + damping)).matrix());
        if (!(step.lpNorm<Eigen::Infinity>() > radius)) return step;
    }
}

}  // namespace

Mode find_mode(Posterior& posterior, std::span<const double> position, int most_steps, double tolerance) {
    Vector here = const_view(position);
    Vector gradient(here.size());
    Vector trial_gradient(here.size());
    Mode mode{.log_density = posterior.log_density(position, span_of(gradient))};
    if (!std::isfinite(mode.log_density)) {
        throw SolverError(
            "the posterior density is zero at the starting values, so no search can begin. Check that the likelihood "
            "can produce the data there, or choose other values with `init`");
    }

    Quadratic quadratic = approximate(posterior);
    double radius = longest_step;
    for (int count = 0; count < most_steps && radius > 1e-9; ++count) {
        const Vector slope = inner_product(quadratic.data.vectors, quadratic.scales.cwiseProduct(gradient));
        const double distance = (slope.array() / (1 + quadratic.data.values.array()).sqrt()).matrix().norm();
        mode.converged = distance <= tolerance;
        if (mode.converged) break;

        const Vector step = damped_step(quadratic, slope, radius);
        const Vector trial = here + quadratic.scales.cwiseProduct(step);
        const double reached = posterior.log_density(span_of(trial), span_of(trial_gradient));
        const double expected = gradient.dot(trial - here) / 2;
        const double gain = reached - mode.log_density;
        const double length = step.lpNorm<Eigen::Infinity>();
        if (!(gain > 0.25 * expected)) radius = length / 3;
        const double journey = (here - const_view(position)).cwiseQuotient(quadratic.scales).lpNorm<Eigen::Infinity>();
        const double longest = longest_step + std::max(0.0, journey - usual_journey) / 2;
        if (gain > 0.75 * expected) radius = std::min(longest, std::max(radius, 2 * length));
        if (gain > 0) {
            here = trial;
            gradient = trial_gradient;
            mode.log_density = reached;
            quadratic = approximate(posterior);
        } else if (expected < 1e-3 && distance < 0.3) {
            // What is left to gain is below the solver's own error.
            mode.converged = true;
            break;
        }
    }
    mode.laplace = to_laplace(here, quadratic);
    return mode;
}

}  // namespace bbilo
