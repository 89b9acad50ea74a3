#pragma once

#include "numerics/dense.hpp"

namespace bbilo {

/// Values that are affine in theta, and are added to others. Without terms, it adds nothing.
struct Affine {
    void add(std::span<const double> theta, std::span<double> values) const {
        if (terms.size() == 0) return;
        view(values.first(terms.rows())) += terms.col(0);
        for (Index i = 1; i < terms.cols(); ++i)
            view(values.first(terms.rows())) += (theta[i - 1] - origin[i - 1]) * terms.col(i);
    }
    void pullback(std::span<const double> factors, std::span<double> gradient) const {
        for (Index i = 1; i < terms.cols(); ++i)
            gradient[i - 1] += terms.col(i).dot(const_view(factors.first(terms.rows())));
    }
    void tangent(std::span<const double> direction, std::span<double> change) const {
        for (Index i = 1; i < terms.cols(); ++i) view(change.first(terms.rows())) += direction[i - 1] * terms.col(i);
    }

    std::vector<double> origin;  ///< As many entries of theta as have a slope
    Matrix terms;                ///< The values at the origin, and then each slope
};

}  // namespace bbilo
