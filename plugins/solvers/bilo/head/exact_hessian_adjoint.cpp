#include "bilo/head/exact_hessian_adjoint.hpp"

namespace bbilo {
namespace {

/// A difference changes the weighted residuals by this much.
constexpr double nudge = 1e-5;

constexpr int most_gradients = 20;

}  // namespace

ExactHessianAdjoint::ExactHessianAdjoint(const Head& head)
    : home_theta_(head.theta), home_weights_(head.weights), solver_(head), home_loss_(solver_.effort().loss) {}

Vector ExactHessianAdjoint::normal_equations(const Vector& weights) {
    Vector slope(weights.size());
    slab().loss(span_of(weights));
    slab().gradient(span_of(slope));
    return slope / 2;
}

/// Solves (dg/dc) x = right by conjugate gradients. Names that end in `_image` are products with J'J.
ExactHessianAdjoint::Step ExactHessianAdjoint::divide(const Vector& right) {
    Vector left = right;
    Vector direction = right;
    slab().divide(span_of(direction));
    double size = left.dot(direction);
    Step plain{direction, std::sqrt(std::max(size, 0.0))};
    if (slab().quadratic()) return plain;

    Vector direction_image = right;
    Vector x = Vector::Zero(right.size());
    Vector x_image = x;
    for (int i = 0; i < most_gradients && size > 1e-6 * plain.length * plain.length; ++i) {
        const double step = nudge / std::sqrt(direction.dot(direction_image));
        const Vector curved = (normal_equations(solver_.head().weights + step * direction) - imbalance_) / step;
        const double reach = size / direction.dot(curved);
        if (!(reach > 0)) return plain;
        x += reach * direction;
        x_image += reach * direction_image;
        left -= reach * curved;
        Vector next = left;
        slab().divide(span_of(next));
        const double share = left.dot(next) / size;
        size *= share;
        direction = next + share * direction;
        direction_image = left + share * direction_image;
    }
    return {x, std::sqrt(std::abs(x.dot(x_image)))};
}

bool ExactHessianAdjoint::solve(std::span<const double> theta, std::span<double> values) {
    solver_.restart(home_theta_, home_weights_, home_loss_);
    if (!solver_.solve(theta, values)) return false;
    Vector& weights = solver_.head().weights;
    imbalance_ = normal_equations(weights);
    if (slab().quadratic()) return true;
    // Gauss-Newton converges slowly under a large residual, and where it stops would make the density jagged.
    weights -= divide(imbalance_).weights;
    imbalance_ = normal_equations(weights);
    solver_.read(values);
    return true;
}

void ExactHessianAdjoint::pullback(std::span<const double> weights, std::span<double> gradient) {
    const Vector& solution = solver_.head().weights;
    Vector right = Vector::Zero(solution.size());
    solver_.readouts().pullback(weights, span_of(right), gradient);
    // With P the Jacobian of r in theta, the derivative of P'r along the adjoint is the adjoint times dg/dtheta.
    if (const Step adjoint = divide(right); adjoint.length > 0) {
        const double step = nudge / adjoint.length;
        for (const double side : {step, -step}) {
            slab().loss(to_vector(solution + side * adjoint.weights));
            for (ResidualBlock& block : slab().blocks)
                block.pullback(to_vector(block.values() / (-2 * side)), gradient);
        }
    }
    slab().loss(span_of(solution));
}

}  // namespace bbilo
