#pragma once

#include "bilo/head/residual_system.hpp"
#include "bilo/reduction/dense_block.hpp"

// A reduced head has few unknowns, so a few of the rows are enough to find them.
namespace bbilo {

/// Some of a system's rows, one a column, in order: its block, counted through all the slabs; its place in that block;
/// and a factor on its weight.
using RowSample = Eigen::Matrix<double, 3, Eigen::Dynamic>;

/// Every row, each with its importance as its factor.
RowSample all_rows(const ResidualSystem& system);

/// The Jacobian along some directions, on `all_rows`, where the system was last evaluated.
Matrix jacobian_along(const ResidualSystem& system, const Matrix& directions);

/// Rows, and the Jacobian on them. Its columns are about orthonormal.
struct SampledJacobian {
    RowSample rows;
    Matrix jacobian;
};

/// About `count` of the rows, taken in proportion to their leverage on the first `columns`, and weighted so that sums
/// over them estimate sums over all.
SampledJacobian sample_rows(const ResidualSystem& system, const SampledJacobian& from, Index columns, Index count);

/// Those rows along some directions, as a block for each residual that has any.
std::vector<DenseBlock> gather(const ResidualSystem& system, const RowSample& rows, const ConstMatrixView& directions);

}  // namespace bbilo
