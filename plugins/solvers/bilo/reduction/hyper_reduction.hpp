#pragma once

#include "bilo/head/residual_system.hpp"
#include "bilo/reduction/dense_block.hpp"

// A reduced head has few unknowns, so a few of the rows are enough to find them. Single points are cheapest. But at a
// front only the balance over whole cells says where the front is, so an equation's rows can be its moments instead.
namespace bbilo {

/// Some of a system's rows, one a column, in order: its block, counted through all the slabs; its place in that block;
/// and a factor on its weight. A place of -1 - k is one of the moments of patch k, which come all together.
using RowSample = Eigen::Matrix<double, 3, Eigen::Dynamic>;

/// The row of every point, each with its importance as its factor.
RowSample all_rows(const ResidualSystem& system);

/// The weighted residual at every point, where the system was last evaluated.
Vector row_values(const ResidualSystem& system);

/// Rows, and the Jacobian on them along some directions, where the system was last evaluated.
struct SampledJacobian {
    RowSample rows;
    Matrix jacobian;
};

/// All the rows, weighted as in generalised least squares. What the features cannot resolve changes with theta, and is
/// noise to a reduced head: `changes` holds row_values less those at the mode, one column a snapshot, and a patch with
/// more than the usual counts for less.
SampledJacobian weighted_rows(const ResidualSystem& system, const Matrix& directions, const Matrix& changes,
                              bool moments);

/// About `count` of the rows, taken in proportion to their leverage on the first `columns`, which are about
/// orthonormal, and weighted so that sums over them estimate sums over all.
SampledJacobian sample_rows(const ResidualSystem& system, const SampledJacobian& from, Index columns, Index count);

/// Those rows along some directions, as a block for each residual that has any.
std::vector<DenseBlock> gather(const ResidualSystem& system, const RowSample& rows, const ConstMatrixView& directions);

}  // namespace bbilo
