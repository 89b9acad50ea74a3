#pragma once

#include <bbilo/problem.hpp>

#include "numerics/dense.hpp"

namespace bbilo {

/// B-splines on equal cells along one coordinate. Beyond its ends they hold their values there.
struct SplineAxis {
    std::size_t coordinate = 0;
    double lower = 0;
    double upper = 1;
    Index cells = 1;
    int degree = 0;  ///< 0, 1 or 3

    /// The B-splines' weights for each of the axis's own terms, a column each. Empty where they are those terms.
    /// All the axes of a tensor have one, or none has.
    Matrix terms;

    [[nodiscard]] double edge(Index k) const {
        return k == cells ? upper : lower + (upper - lower) * static_cast<double>(k) / static_cast<double>(cells);
    }
    [[nodiscard]] Index size() const { return terms.size() > 0 ? terms.cols() : cells + degree; }
};

/// A sum of products of one term from each axis. A sample takes the terms to B-splines axis by axis, and then reads a
/// few of those at each point, so its cost is that of the points plus that of the coefficients, and not their product.
struct TensorSpline {
    std::vector<SplineAxis> axes;

    /// Each coefficient's place among all the products, with the last axis changing fastest. Empty if it has them all.
    std::vector<Index> places;
};

std::unique_ptr<FunctionSample> sample_of(std::shared_ptr<const TensorSpline> spline, const Symbol& symbol,
                                          const Points& points);

}  // namespace bbilo
