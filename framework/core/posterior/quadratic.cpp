#include "posterior/quadratic.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

/// Up to here, a tangent for each coefficient costs no more than Lanczos's method does.
constexpr std::size_t most_dense_coefficients = 100;

/// Directions in which the data adds less than this to the prior's curvature are left to the prior.
constexpr double least_information = 0.02;

/// The 2-norm of the eigenvalues that may be missed. The normal approximation then loses under 0.01 nats.
constexpr double missed_information = 0.2;

/// The error allowed in a Newton step, as a share of its length.
constexpr double step_error = 0.2;

}  // namespace

bool is_high_dimensional(const Problem& problem) {
    return !problem.standardisation && problem.dimension() > problem.parameters.size() + most_dense_coefficients;
}

Vector informed_shares(const Laplace& laplace) {
    const Eigen::Map<const Matrix> directions(laplace.directions.data(), std::ssize(laplace.mode),
                                              std::ssize(laplace.variances));
    return directions.cwiseAbs2() * (1 - const_view(laplace.variances).array()).max(0).matrix();
}

Quadratic::Quadratic(Posterior& posterior) {
    const auto size = static_cast<Index>(posterior.dimension());
    if (is_high_dimensional(posterior.problem()) && posterior.dimension() == posterior.problem().dimension()) {
        scales_ = const_view(posterior.prior_curvature()).cwiseSqrt().cwiseInverse();
        const auto product = [&posterior, scales = scales_](const Vector& in, Vector& out) {
            posterior.information(to_vector(in.cwiseProduct(scales)), span_of(out));
            out.array() *= scales.array();
        };
        data_ = lanczos_.emplace(product, size).spectrum();
        whole_ = false;
        return;
    }
    const auto curvature = posterior.curvature();
    scales_ = const_view(curvature.prior).cwiseSqrt().cwiseInverse();
    Matrix data =
        scales_.asDiagonal() * Eigen::Map<const Matrix>(curvature.data.data(), size, size) * scales_.asDiagonal();
    if (!data.allFinite()) data.setZero();
    data_ = eigen_decomposition(std::move(data));
    data_.values = data_.values.cwiseMax(0);
}

void Quadratic::cover_step(const Vector& gradient) {
    if (whole_ || data_.values.size() > 0) return;
    lanczos_.value().cover_solution(scales_.cwiseProduct(gradient), step_error);
    data_ = lanczos_->spectrum();
}

void Quadratic::cover_all() {
    if (std::exchange(whole_, true)) return;
    Random random(0);
    lanczos_.value().cover_spectrum(missed_information, random);
    data_ = lanczos_->spectrum();
}

double Quadratic::distance(const Vector& gradient) const {
    const Vector scaled = scales_.cwiseProduct(gradient);
    if (data_.values.size() == 0) return scaled.norm();
    const Vector slope = inner_product(data_.vectors, scaled);
    const double within = (slope.array() / (1 + data_.values.array()).sqrt()).matrix().norm();
    return lanczos_ ? std::hypot(within, (scaled - product(data_.vectors, slope)).norm()) : within;
}

Vector Quadratic::damped_step(const Vector& gradient, double radius) const {
    const Vector scaled = scales_.cwiseProduct(gradient);
    if (data_.values.size() == 0) return scaled * std::min(1.0, radius / scaled.lpNorm<Eigen::Infinity>());
    const Vector slope = inner_product(data_.vectors, scaled);
    const Vector beyond = lanczos_ ? Vector(scaled - product(data_.vectors, slope)) : Vector::Zero(scaled.size());
    const Eigen::ArrayXd curvatures = 1 + data_.values.array();
    const double least = lanczos_ ? 1 : curvatures.minCoeff();
    for (double damping = 0;; damping = std::max(2 * damping, 0.25 * least)) {
        Vector step =
            product(data_.vectors, (slope.array() / (curvatures + damping)).matrix()) + beyond / (1 + damping);
        if (!(step.lpNorm<Eigen::Infinity>() > radius)) return step;
    }
}

Laplace Quadratic::laplace(const Vector& mode) const {
    const Index rank = (data_.values.array() > least_information).count();
    return {.mode = to_vector(mode),
            .scales = to_vector(scales_),
            .variances = to_vector((1 + data_.values.head(rank).array()).inverse().matrix()),
            .directions = to_vector(data_.vectors.leftCols(rank))};
}

}  // namespace bbilo
