#pragma once

#include <bbilo/sampler.hpp>

namespace bbilo {

/// The top of a density and its curvature there.
struct Peak {
    std::vector<double> position;
    std::vector<double> root;  ///< A square root of the covariance in the guess's white coordinates; empty for identity
    bool proper = false;       ///< False if the density is flat or still rising, as it is toward a bound
};

/// Climbs from a normal approximation by L-BFGS, and measures the Hessian by differences of the gradient. Without the
/// Jacobian, the peak is that of the density in the user's units.
Peak find_peak(Target& target, const Laplace& guess, bool with_jacobian);

}  // namespace bbilo
