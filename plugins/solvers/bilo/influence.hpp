#pragma once

#include "bilo/fit.hpp"

#include <optional>

namespace bbilo {

/// Where solutions grow, as in an epidemic or ahead of a front, a small residual early on is a large error later, and
/// plain least squares would trade the one for the other. This measures that influence with the adjoint of a solved
/// fit, and returns the emphasis in time that evens it out; or nothing, if the fit's own emphasis will do.
std::optional<Emphasis> better_emphasis(Fit& fit);

}  // namespace bbilo
