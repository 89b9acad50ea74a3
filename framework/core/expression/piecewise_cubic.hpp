#pragma once

#include <bbilo/expression.hpp>

namespace bbilo {

/// A cubic in the distance from `start`, which holds until the next piece starts.
struct CubicPiece {
    double start = 0;
    std::array<double, 4> coefficients{};

    [[nodiscard]] double at(double x) const {
        const auto& [a, b, c, d] = coefficients;
        const double h = x - start;
        return a + h * (b + h * (c + h * d));
    }

    [[nodiscard]] CubicPiece slope() const {
        return {start, {coefficients[1], 2 * coefficients[2], 3 * coefficients[3]}};
    }
    [[nodiscard]] bool level() const { return slope().coefficients == std::array<double, 4>{}; }
};

/// A function of one argument. The first and the last piece have no length: they hold the values beyond the ends.
std::shared_ptr<const Primitive> piecewise_cubic(std::vector<CubicPiece> pieces);

}  // namespace bbilo
