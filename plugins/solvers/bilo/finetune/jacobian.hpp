#pragma once

#include "numerics/dense.hpp"

#include <memory>

namespace bbilo {

/// The residuals' derivatives J in the moving weights, for damped least squares. Copies share J.
class Jacobian {
public:
    /// From J', which has a column for each residual.
    explicit Jacobian(Matrix transposed);

    /// For a Jacobian that serves many steps: after one eigendecomposition, any damping is free.
    void diagonalise();

    /// Factorises the smaller of J'J + damping I and J J' + damping I, with no less damping than rounding needs.
    bool damp(double damping);

    /// With A = inverse(J'J + damping I) J': A times some residuals, and A' times a gradient in the weights.
    [[nodiscard]] Vector step(const Vector& residuals) const;
    [[nodiscard]] Vector adjoint(const Vector& gradient) const;

private:
    struct Shared {
        Matrix transposed;
        Matrix gram;
    };

    [[nodiscard]] bool wide() const { return shared_->transposed.rows() > shared_->transposed.cols(); }
    [[nodiscard]] Vector divided(Vector vector) const;

    std::shared_ptr<const Shared> shared_;
    std::shared_ptr<const Spectrum> spectrum_;  ///< Of the Gram matrix, if it has been diagonalised
    Matrix factor_;                             ///< Otherwise
    double damping_ = 0;
};

}  // namespace bbilo
