#pragma once

#include "numerics/dense.hpp"

// A cell's matrices have some tens of rows and columns. At that size BLAS spends more on its calls and its copies than
// on arithmetic, so these keep a tile of the result in registers. They allocate nothing.
namespace bbilo::small {

/// True if the functions below take a result with so many rows, summed over so many terms.
bool fits(Index rows, Index terms);

/// out += factor * a' * b. With `lower`, only on and below the diagonal.
void add_inner_product(const ConstMatrixView& a, const ConstMatrixView& b, MatrixView out, double factor, bool lower);

/// Replaces `right` by inverse(L) * right.
void solve_lower(const ConstMatrixView& factor, MatrixView right);

/// As bbilo::factorise, for a matrix of which `fits(rows, rows)`.
bool factorise(MatrixView matrix);

}  // namespace bbilo::small
