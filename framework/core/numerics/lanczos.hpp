#pragma once

#include <bbilo/sampler.hpp>

#include "numerics/dense.hpp"

#include <functional>

namespace bbilo {

/// The leading eigenvectors of a positive semidefinite matrix H that is known only by its products, by Lanczos's method
/// with full reorthogonalisation. The work follows the count of eigenvalues that matter beside 1, and not the size.
class Lanczos {
public:
    using Product = std::function<void(const Vector& in, Vector& out)>;

    Lanczos(Product product, Index size);

    /// Called first. Grows the subspace from `right` until it holds the solution of (I + H) x = right, to this share of
    /// x's norm under that matrix.
    void cover_solution(const Vector& right, double share);

    /// Grows it until a random probe shows that the 2-norm of the eigenvalues left out is about `remainder` or less.
    void cover_spectrum(double remainder, Random& random);

    /// The Ritz values and vectors.
    [[nodiscard]] Spectrum spectrum() const;

private:
    void orthogonalise(Vector& v) const;
    double step();
    [[nodiscard]] bool full() const;

    Product product_;
    Matrix basis_;
    Matrix projected_;  ///< H within the subspace, as a lower triangle
    Index count_ = 0;
    Vector next_;  ///< Orthogonal to the subspace
};

}  // namespace bbilo
