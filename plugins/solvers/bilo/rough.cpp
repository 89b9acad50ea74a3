#include "bilo/rough.hpp"

namespace bbilo {
namespace {

/// A difference changes the weighted residuals by this much.
constexpr double nudge = 1e-5;

constexpr int most_gradients = 20;

}  // namespace

bool is_rough(const Solved& solved) {
    return solved.error > 0.2 && solved.fit.head.unknowns() <= 200 && !solved.fit.basis->stored &&
           !solved.laplace.mode.empty();
}

Rough::Rough(const Fit& fit) : home_(fit.stance), track_(fit), home_loss_(track_.effort().loss) {}

Vector Rough::normal_equations(const Vector& weights) {
    Head& head = track_.fit().head;
    Vector slope(weights.size());
    head.loss(span_of(weights));
    head.gradient(span_of(slope));
    return slope / 2;
}

/// Solves (dg/dc) x = right by conjugate gradients. Names that end in `_image` are products with J'J.
Rough::Step Rough::divide(const Vector& right) {
    Fit& fit = track_.fit();
    Vector left = right;
    Vector direction = right;
    fit.head.divide(span_of(direction));
    double size = left.dot(direction);
    Step plain{direction, std::sqrt(std::max(size, 0.0))};
    if (fit.head.quadratic()) return plain;

    Vector direction_image = right;
    Vector x = Vector::Zero(right.size());
    Vector x_image = x;
    for (int i = 0; i < most_gradients && size > 1e-6 * plain.length * plain.length; ++i) {
        const double step = nudge / std::sqrt(direction.dot(direction_image));
        const Vector curved = (normal_equations(fit.stance.weights + step * direction) - imbalance_) / step;
        const double reach = size / direction.dot(curved);
        if (!(reach > 0)) return plain;
        x += reach * direction;
        x_image += reach * direction_image;
        left -= reach * curved;
        Vector next = left;
        fit.head.divide(span_of(next));
        const double share = left.dot(next) / size;
        size *= share;
        direction = next + share * direction;
        direction_image = left + share * direction_image;
    }
    return {x, std::sqrt(std::abs(x.dot(x_image)))};
}

bool Rough::solve(std::span<const double> theta, std::span<double> values) {
    ++effort_.solves;
    track_.restart(home_.theta, home_.weights, home_loss_);
    const bool reached = track_.reach(theta);
    effort_.iterations = track_.effort().iterations;
    effort_.loss = track_.effort().loss;
    if (!reached) {
        ++effort_.failures;
        return false;
    }
    Fit& fit = track_.fit();
    imbalance_ = normal_equations(fit.stance.weights);
    if (!fit.head.quadratic()) {
        // Gauss-Newton converges slowly under a large residual, and where it stops would make the density jagged.
        fit.stance.weights -= divide(imbalance_).weights;
        imbalance_ = normal_equations(fit.stance.weights);
    }
    fit.head.read(span_of(fit.stance.weights), values);
    return true;
}

void Rough::pullback(std::span<const double> weights, std::span<double> gradient) {
    Fit& fit = track_.fit();
    Vector right = Vector::Zero(fit.head.unknowns());
    for (Rows& rows : fit.head.probes()) {
        rows.apply_transposed(weights.first(rows.size()), span_of(right));
        rows.pullback(weights.first(rows.size()), gradient);
        weights = weights.subspan(rows.size());
    }
    // With P the Jacobian of r in theta, the derivative of P'r along the adjoint is the adjoint times dg/dtheta.
    if (const Step adjoint = divide(right); adjoint.length > 0) {
        const double step = nudge / adjoint.length;
        for (const double side : {step, -step}) {
            fit.head.loss(to_vector(fit.stance.weights + side * adjoint.weights));
            for (Rows& rows : fit.head.residuals()) rows.pullback(to_vector(rows.values() / (-2 * side)), gradient);
        }
    }
    fit.head.loss(span_of(fit.stance.weights));
}

}  // namespace bbilo
