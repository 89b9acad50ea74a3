#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

namespace bbilo::reference {

/// The B-splines of one field along one axis. For an equation of order m, collocated at k points in each element, they
/// have degree k + m - 1 and m - 1 continuous derivatives, which leaves exactly m unknowns for the conditions (de Boor
/// and Swartz, 1973).
class Spline {
public:
    /// The one constant function, for an axis that the problem lacks.
    Spline() = default;

    /// At each break, `released` of the highest continuous derivatives may jump too.
    Spline(std::span<const double> breaks, std::size_t points, std::size_t order, bool periodic,
           const std::function<int(double)>& released);

    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] std::size_t degree() const { return degree_; }

    /// Where function i is centred, as a share of the axis.
    [[nodiscard]] double centre(std::size_t i) const;

    /// Writes a derivative of the degree + 1 functions that are alive at x, and returns the index of the first. The
    /// indices of the others follow, modulo `size`.
    std::size_t evaluate(double x, int derivative, std::span<double> values) const;

private:
    std::size_t degree_ = 0;
    std::size_t size_ = 1;
    bool periodic_ = false;
    double lower_ = 0;
    double upper_ = 1;
    std::vector<double> knots_{0, 1};
};

}  // namespace bbilo::reference
