#pragma once

#include "dynamics/metric.hpp"

namespace bbilo {

/// An energy error beyond this is a divergence.
inline constexpr double largest_energy_error = 1000;

/// A position with what the target said of it.
struct Site {
    explicit Site(std::size_t dimension) : position(dimension), gradient(dimension) {}

    std::vector<double> position;
    std::vector<double> gradient;
    double log_density = 0;
};

/// A point of phase space. Momentum and force are in the metric's white coordinates, where the mass is the identity.
struct Phase {
    explicit Phase(std::size_t dimension) : site(dimension), momentum(dimension), force(dimension), offset(dimension) {}

    /// Infinite where the density failed.
    [[nodiscard]] double energy() const;

    Site site;
    std::vector<double> momentum;
    std::vector<double> force;   ///< Less the pull of the normal that the metric follows, if it rotates
    std::vector<double> offset;  ///< From that normal's mean
};

/// Hamilton's equations for a target under a metric. Nothing here allocates.
struct Integrator {
    Target& target;
    Metric& metric;

    /// Starts a trajectory from `site` with a fresh momentum.
    void launch(const Site& site, Phase& phase, Random& random) const;

    /// Where the metric rotates, this is the split step of Shahbaba, Lan, Johnson and Neal (2014).
    void leapfrog(Phase& phase, double step) const;
};

}  // namespace bbilo
