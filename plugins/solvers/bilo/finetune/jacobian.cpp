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

bool Jacobian::damp(double damping) {
    factor_ = shared_->gram;
    factor_.diagonal().array() += std::max(damping, thresholds::ridge * factor_.diagonal().maxCoeff());
    return factorise(factor_);
}

Vector Jacobian::divided(Vector vector) const {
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
