#pragma once

#include "numerics/dense.hpp"

// Matrices that are stored in float32, which halves the traffic to memory. Nothing here allocates.
namespace bbilo {

using SingleMatrix = Eigen::MatrixXf;

/// out = a x, and out += a' x, with the sums in float64.
void multiply_single(const Eigen::Ref<const SingleMatrix>& a, std::span<const double> x, std::span<double> out);
void add_single_transposed(const Eigen::Ref<const SingleMatrix>& a, std::span<const double> x, std::span<double> out);

/// Adds a' a to the lower triangle of `gram`, in float32 throughout.
void add_single_gram(const Eigen::Ref<const SingleMatrix>& a, SingleMatrix& gram);

}  // namespace bbilo
