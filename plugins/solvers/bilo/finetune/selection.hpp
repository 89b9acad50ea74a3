#pragma once

#include "bilo/head/slab.hpp"

#include <vector>

namespace bbilo {

/// Orthogonal least squares among the units of a head that has just been evaluated, and has `size` features a field.
/// Returns the first `kept` units, then `added` more: each in turn the one that lowers the loss most, were all the
/// weights solved for again. The loss includes Condition 2 along each column of `directions`.
std::vector<Index> select_units(Slab& head, Index size, Index kept, Index added, const Matrix& directions);

}  // namespace bbilo
