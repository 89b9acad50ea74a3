#pragma once

#include "bilo/fit.hpp"

#include <optional>

namespace bbilo {

/// The fit's axes, stretched where its residual crowds into a thin slab: a boundary layer, a corner, a sudden start.
/// Nothing if it is spread out. `fineness` scales the width of the stretch.
std::optional<Axes> graded_axes(const Fit& fit, double fineness = 1);

}  // namespace bbilo
