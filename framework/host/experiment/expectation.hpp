#pragma once

#include "statistics/distribution.hpp"

namespace bbilo {

/// What a distribution expects of an observation, and the observation's distance from that, in units of the noise.
struct Expectation {
    Expr centre;
    Expr residual;
};

Expectation expectation(const Distribution& distribution);

}  // namespace bbilo
