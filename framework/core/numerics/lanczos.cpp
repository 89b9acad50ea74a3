#include "numerics/lanczos.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// A sampler's step reads all the vectors four times, so more would cost more than they save.
constexpr Index most_vectors = 1536;

}  // namespace

Lanczos::Lanczos(Product product, Index size)
    : product_(std::move(product)), basis_(size, 0), next_(Vector::Zero(size)) {}

bool Lanczos::full() const {
    return count_ >= std::min(basis_.rows(), most_vectors);
}

void Lanczos::orthogonalise(Vector& v) const {
    if (count_ == 0) return;
    const auto known = basis_.leftCols(count_);
    multiply(known, Form::plain, inner_product(known, v), Form::plain, v, -1, 1);
}

/// Takes in `next_`, and returns the length of the one after it.
double Lanczos::step() {
    if (count_ == basis_.cols()) {
        const Index room = std::min({2 * count_ + 16, basis_.rows(), most_vectors});
        basis_.conservativeResize(Eigen::NoChange, room);
        projected_.conservativeResizeLike(Matrix::Zero(room, room));
    }
    next_.normalize();
    orthogonalise(next_);  // Once more, since what was left of it may have been little but rounding error
    basis_.col(count_) = next_.normalized();
    product_(basis_.col(count_++), next_);
    if (!next_.allFinite()) next_.setZero();
    const auto known = basis_.leftCols(count_);
    const Vector along = inner_product(known, next_);
    projected_.row(count_ - 1).head(count_) = along.transpose();
    multiply(known, Form::plain, along, Form::plain, next_, -1, 1);
    return next_.norm();
}

// The pivots of the tridiagonal matrix give the residual of conjugate gradients, which bounds the error since
// I + H >= I.
void Lanczos::cover_solution(const Vector& right, double share) {
    next_ = right;
    double load = right.norm();
    double coupling = 0;
    double pivot = 1;
    double energy = 0;
    while (!full() && std::abs(load) > share * std::sqrt(energy)) {
        const double length = step();
        pivot = std::max(1.0, 1 + projected_(count_ - 1, count_ - 1) - coupling * coupling / pivot);
        energy += load * load / pivot;
        load *= -length / pivot;
        coupling = length;
    }
}

// A fresh start also finds the copies of a repeated eigenvalue, which no one Krylov sequence holds.
void Lanczos::cover_spectrum(double remainder, Random& random) {
    Vector probe(next_.size());
    while (!full()) {
        if (count_ > 0 && next_.norm() > remainder / 8) {
            step();
            continue;
        }
        for (double& value : probe) value = random.normal();
        orthogonalise(probe);
        product_(probe, next_);
        orthogonalise(next_);
        if (!(next_.norm() > remainder) || !next_.allFinite()) break;
        step();
    }
    next_.setZero();
}

Spectrum Lanczos::spectrum() const {
    if (count_ == 0) return {Vector(), Matrix(basis_.rows(), 0)};
    Spectrum small = eigen_decomposition(projected_.topLeftCorner(count_, count_));
    return {small.values.cwiseMax(0), product(basis_.leftCols(count_), small.vectors)};
}

}  // namespace bbilo
