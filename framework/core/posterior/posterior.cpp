#include <bbilo/solver.hpp>

#include "numerics/dense.hpp"
#include "posterior/joint_likelihood.hpp"
#include "posterior/joint_prior.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace bbilo {
namespace {

constexpr double impossible = -std::numeric_limits<double>::infinity();

bool all_finite(std::span<const double> values) {
    return !std::isnan((0 * const_view(values)).sum());  // One pass of vector instructions
}

}  // namespace

struct Posterior::Parts {
    Parts(const Problem& problem, std::unique_ptr<Forward> map)
        : problem(problem),
          forward(std::move(map)),
          transform(problem),
          units(transform),
          prior(problem),
          likelihood(problem),
          theta(problem.dimension() + (forward ? forward->latents() : 0)),
          spare(theta.size()),
          probed(likelihood.probed_size()),
          weights(probed.size()),
          solves(!probed.empty() || theta.size() > problem.dimension()),
          hierarchical(problem.standardisation != nullptr) {
        units.omit_scales();
        for (const Discontinuity& jump : problem.discontinuities)
            jumps.emplace_back(Pointwise(problem, jump.position, {.count = 1}), jump.at);
    }

    const Problem& problem;
    std::unique_ptr<Forward> forward;
    Transform transform;
    Transform units;  ///< For conversions, which must not disturb the last position evaluated
    JointPrior prior;
    JointLikelihood likelihood;
    std::vector<double> theta;
    std::vector<double> spare;
    std::vector<double> probed;
    std::vector<double> weights;
    bool solves;
    bool hierarchical;
    std::vector<std::pair<Pointwise, std::span<const double>>> jumps;
};

Posterior::Posterior(const Problem& problem, std::unique_ptr<Forward> forward)
    : parts_(std::make_unique<Parts>(problem, std::move(forward))) {}

Posterior::~Posterior() = default;

std::size_t Posterior::dimension() const {
    return parts_->theta.size();
}

double Posterior::log_density(std::span<const double> position, std::span<double> gradient) {
    Parts& parts = *parts_;
    std::ranges::fill(gradient, 0);
    double total = parts.transform.constrain(position, parts.theta);
    if (!all_finite(parts.theta)) return impossible;
    total += parts.prior.log_density(parts.theta);
    if (!std::isfinite(total)) return impossible;
    if (parts.solves) {
        if (!parts.forward->solve(parts.theta, parts.probed) || !all_finite(parts.probed)) return impossible;
        total += parts.forward->latent_log_density();
    }
    total += parts.likelihood.log_density(parts.theta, parts.probed);
    if (!std::isfinite(total)) return impossible;
    if (gradient.empty()) return total;

    parts.prior.add_gradient(parts.theta, gradient);
    parts.likelihood.pullback(parts.weights, gradient);
    if (parts.solves) parts.forward->pullback(parts.weights, gradient);
    parts.transform.pullback(gradient);
    return all_finite(gradient) ? total : impossible;
}

bool Posterior::drifts() const {
    return parts_->solves && parts_->forward->drifts();
}

void Posterior::remember() {
    if (parts_->solves) parts_->forward->remember();
}

void Posterior::restore() {
    if (parts_->solves) parts_->forward->restore();
}

void Posterior::to_user(std::span<const double> position, std::span<double> theta) {
    parts_->units.constrain(position, theta);
}

bool Posterior::from_user(std::span<const double> theta, std::span<double> position) {
    parts_->units.unconstrain(theta, position);
    return all_finite(position);
}

std::size_t Posterior::piece(std::span<const double> position) {
    std::size_t number = 0;
    if (!parts_->jumps.empty()) parts_->units.constrain(position, parts_->spare);
    for (auto& [moving, places] : parts_->jumps) {
        moving.set_theta(parts_->spare);
        moving.evaluate();
        number =
            number * (2 * places.size() + 1) + (std::ranges::upper_bound(places, moving.values()[0]) - places.begin());
    }
    return number;
}

double Posterior::log_jacobian(std::span<const double> position, std::span<double> gradient) {
    const double value = parts_->units.constrain(position, parts_->spare);
    std::ranges::fill(gradient, 0);
    parts_->units.pullback(gradient);
    return value;
}

Forward& Posterior::forward() {
    return *parts_->forward;
}

std::span<const double> Posterior::theta() const {
    return parts_->theta;
}

std::span<const double> Posterior::probe_values() const {
    return parts_->probed;
}

std::span<const double> Posterior::log_likelihood(std::size_t term) const {
    return parts_->likelihood.rows(term);
}

Posterior::Readings Posterior::readings() {
    return parts_->likelihood.readings(parts_->theta, parts_->probed);
}

// With J the readings' change in noise sds for a unit step along each axis, the Fisher information is J' J.
Posterior::Curvature Posterior::curvature() {
    Parts& parts = *parts_;
    readings();
    const auto size = static_cast<Index>(dimension());
    const std::size_t rows = parts.likelihood.moving_rows();
    Matrix information = Matrix::Zero(size, size);
    Matrix motion(parts.hierarchical ? size : 0, size);
    if (rows > 0 || parts.hierarchical) {
        Matrix jacobian(rows, size);
        std::vector<double> direction(size);
        std::vector<double> probed_change(parts.probed.size());
        for (Index axis = 0; axis < size; ++axis) {
            std::ranges::fill(direction, 0);
            direction[axis] = 1;
            parts.transform.tangent(direction);
            if (parts.hierarchical) motion.col(axis) = const_view(direction);
            if (rows == 0) continue;
            if (!probed_change.empty()) parts.forward->tangent(direction, probed_change);
            parts.likelihood.tangent(direction, probed_change, {&jacobian(0, axis), rows});
        }
        if (rows > 0) multiply(jacobian, Form::transposed, jacobian, Form::plain, information);
    }
    std::vector<double> prior = parts.prior.curvature(parts.theta, parts.transform);
    if (parts.hierarchical) parts.prior.add_hierarchy(parts.theta, parts.transform, motion, information);
    return {to_vector(information), std::move(prior)};
}

std::vector<double> Posterior::prior_curvature() {
    readings();
    return parts_->prior.curvature(parts_->theta, parts_->transform);
}

void Posterior::information(std::span<const double> direction, std::span<double> product) {
    Parts& parts = *parts_;
    std::vector<double> motion(direction.begin(), direction.end());
    std::vector<double> probed_change(parts.probed.size());
    std::vector<double> change(parts.likelihood.moving_rows());
    parts.transform.tangent(motion);
    if (!probed_change.empty()) parts.forward->tangent(motion, probed_change);
    parts.likelihood.tangent(motion, probed_change, change);
    std::ranges::fill(product, 0);
    parts.likelihood.tangent_transposed(change, parts.weights, product);
    if (!probed_change.empty()) parts.forward->pullback(parts.weights, product);
    parts.transform.tangent_transposed(product);
}

const Problem& Posterior::problem() const {
    return parts_->problem;
}

// This is MacKay's evidence approximation: a direction that the data fix loses the log of its prior sd.
double Posterior::log_occam_factor(std::span<const double> shares, std::span<double> gradient) {
    const double sum = parts_->transform.weighted_log_scales(shares, gradient);
    view(gradient) *= -1;
    return -sum;
}

}  // namespace bbilo
