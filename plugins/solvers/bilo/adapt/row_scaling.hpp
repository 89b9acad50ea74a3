#pragma once

#include "bilo/head/slab.hpp"

namespace bbilo {

/// Weights the rows of a slab that has just been evaluated, so that each is about the error that it would cause in the
/// fields, relative to `slab.scales`. Refining then does not shift their balance, and a thin cell cannot leak flux.
///
/// A source r in a cell of size h, once it has spread to a size l, changes a field by about r (h / l)^d / S(l), where S
/// is the size of the operator on a wave of that length. A cell's reach is the l at which this is greatest: the cell
/// itself in a plane, the whole of a rod, or the distance that heat diffuses within the slab.
///
/// `support` is the share of the domain over which the fields vary, against which a patch's importance is measured.
/// Returns by what factor the weights have changed relative to each other.
double scale_rows(Slab& slab, const Formulation& formulation, double support);

}  // namespace bbilo
