#pragma once

#include "bilo/fit.hpp"

#include <optional>

namespace bbilo {

/// The fit's axes, stretched where its residual crowds into a thin slab: a boundary layer, a corner, a sudden start.
/// Nothing if it is spread out.
std::optional<Axes> graded_axes(const Fit& fit);

}  // namespace bbilo
