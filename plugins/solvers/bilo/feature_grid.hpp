#pragma once

#include "bilo/basis.hpp"

namespace bbilo {

/// Nodes spread evenly over the mapped axes, `side` along each, with the first axis changing fastest.
Points grid_nodes(const Axes& axes, Index side);

/// A network with no hidden layer, whose inputs are stored on those nodes, one column each, and interpolated to eighth
/// order between them.
Basis grid_basis(const Axes& axes, Index side, const Matrix& channels, std::size_t fields);

}  // namespace bbilo
