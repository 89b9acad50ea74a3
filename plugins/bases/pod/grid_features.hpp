#pragma once

#include <bbilo/basis.hpp>

namespace bbilo {

/// Features on "grid.side" nodes along each of the source's inputs, evenly from -1 to 1 and with the first changing
/// fastest. Each is a column of "grid.channels", interpolated to eighth order.
std::vector<Expr> grid_features(const BasisSource& source);

}  // namespace bbilo
