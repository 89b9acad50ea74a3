#pragma once

#include <bbilo/comparison.hpp>

#include "bilo/head/residual_system.hpp"

namespace bbilo {

/// A head at the posterior's mode, and what is known of its accuracy.
struct Solved {
    Head head;
    Laplace laplace;          ///< Empty where only one theta is wanted
    double error = 0;         ///< In posterior standard deviations
    double largest_loss = 0;  ///< Over the positions where that error was measured
};

/// Positions end to end; and back, for positions of some size.
std::vector<double> flattened(const Positions& positions);
Positions unflattened(std::span<const double> numbers, std::size_t size);

/// Up to `most` directions in theta that span the posterior's spread about a position, one a column.
Matrix spread(const Problem& problem, const Laplace& laplace, std::span<const double> position, Index most,
              Random& random);

}  // namespace bbilo
