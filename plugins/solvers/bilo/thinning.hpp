#pragma once

#include "bilo/fit.hpp"

#include <vector>

namespace bbilo {

/// Some of a head's rows: for each, its block, its place in the block, and a factor on its weight. One row a column.
using Thinning = Eigen::Matrix<double, 3, Eigen::Dynamic>;

/// About `count` rows of a head that has just been evaluated, and whose Jacobian's columns are orthonormal. Rows are
/// taken in proportion to their leverage, and weighted so that sums over them estimate sums over all.
Thinning thin_rows(const Head& head, Index count);

/// `turned`, a head on the fit's points, with those rows alone.
Head thinned(const Fit& fit, const Head& turned, const Thinning& thinning);

}  // namespace bbilo
