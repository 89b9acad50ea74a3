#include "bilo/finetune/jacobian.hpp"

#include "bilo/options/thresholds.hpp"

namespace bbilo {

Jacobian::Jacobian(Matrix transposed) {
    const Index size = std::min(transposed.rows(), transposed.cols());
    Matrix gram = Matrix::Zero(size, size);
    if (transposed.rows() > size) {
        add_gram(transposed, gram);
    } else {
        add_gram(Matrix(transposed.transpose()), gram);
    }
    shared_ = std::make_shared<const Shared>(Shared{std::move(transposed), std::move(gram)});
}

void Jacobian::diagonalise() {
    if (shared_->gram.allFinite()) spectrum_ = std::make_shared<const Spectrum>(eigen_decomposition(shared_->gram));
}

bool Jacobian::damp(double damping) {
    damping_ = std::max(damping, thresholds::ridge * shared_->gram.diagonal().maxCoeff());
    if (spectrum_) return true;
    factor_ = shared_->gram;
    factor_.diagonal().array() += damping_;
    return factorise(factor_);
}

Vector Jacobian::divided(Vector vector) const {
    if (spectrum_) {
        const auto& [values, vectors] = *spectrum_;
        return vectors * ((vectors.transpose() * vector).array() / (values.array().max(0) + damping_)).matrix();
    }
    solve_factorised(factor_, span_of(vector));
    return vector;
}

Vector Jacobian::step(const Vector& residuals) const {
    return wide() ? Vector(shared_->transposed * divided(residuals)) : divided(shared_->transposed * residuals);
}

Vector Jacobian::adjoint(const Vector& gradient) const {
    const auto plain = shared_->transposed.transpose();
    return wide() ? divided(plain * gradient) : Vector(plain * divided(gradient));
}

}  // namespace bbilo
