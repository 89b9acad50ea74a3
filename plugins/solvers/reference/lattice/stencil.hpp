#pragma once

#include "runs.hpp"

#include <array>
#include <span>

namespace bbilo::reference {

/// For each cell of a tile, a sum of values from a whole array, with fixed weights.
class Stencil {
public:
    struct Term {
        Runs places;
        const double* weights = nullptr;  ///< One for each cell. They must outlive the stencil
    };

    Stencil(std::vector<Term> terms, std::size_t count);

    void apply(const double* whole, double* packed) const;

    /// The transpose, which adds to `whole`.
    void add_transposed(const double* packed, double* whole) const;

    /// The greatest sum of the sizes of a cell's weights; and the least and the greatest sum of the weights themselves.
    [[nodiscard]] double norm() const { return norm_; }
    [[nodiscard]] const std::array<double, 2>& sums() const { return sums_; }

private:
    std::vector<Term> terms_;
    std::size_t count_;
    std::vector<std::ptrdiff_t> shifts_;  ///< Of each term's places from the first's. Empty near the lattice's edge
    double norm_ = 0;
    std::array<double, 2> sums_{};
};

}  // namespace bbilo::reference
