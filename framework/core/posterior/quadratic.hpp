#pragma once

#include <bbilo/solver.hpp>

#include "numerics/lanczos.hpp"

namespace bbilo {

/// True where functions have so many coefficients that the Hessian is never formed.
bool is_high_dimensional(const Problem& problem);

/// How far the data fix each entry of a position, from 0 to 1: the share of its prior variance that they remove.
Vector informed_shares(const Laplace& laplace);

/// The Gauss-Newton Hessian where a posterior was last evaluated, as S^-1 (I + V diag(values) V') S^-1. S holds the
/// prior's scales. In high dimensions V has only the directions that the data inform, and is found as it is needed.
class Quadratic {
public:
    explicit Quadratic(Posterior& posterior);

    /// Makes it good enough for a Newton step along this gradient, or for everything. The posterior must still stand
    /// where it stood.
    void cover_step(const Vector& gradient);
    void cover_all();

    [[nodiscard]] const Vector& scales() const { return scales_; }

    /// The length of the Newton step, in posterior sds.
    [[nodiscard]] double distance(const Vector& gradient) const;

    /// The Newton step in prior sds, damped until no entry is over `radius`.
    [[nodiscard]] Vector damped_step(const Vector& gradient, double radius) const;

    [[nodiscard]] Laplace laplace(const Vector& mode) const;

private:
    Vector scales_;
    Spectrum data_;
    std::optional<Lanczos> lanczos_;
    bool whole_ = true;
};

}  // namespace bbilo
