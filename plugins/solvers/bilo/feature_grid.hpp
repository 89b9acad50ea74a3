#pragma once

#include "bilo/basis.hpp"

namespace bbilo {

/// Nodes spread evenly over the mapped axes, `side` along each, with the first axis changing fastest.
Points grid_nodes(const Axes& axes, Index side);

/// Features that are stored on those nodes, as "grid.side" and a column each of "grid.channels", and interpolated to
/// eighth order between them.
std::vector<Expr> grid_inputs(const Axes& axes, const State& stored);

}  // namespace bbilo
