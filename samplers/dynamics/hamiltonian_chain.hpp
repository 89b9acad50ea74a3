#pragma once

#include "dynamics/adaptation.hpp"
#include "dynamics/integrator.hpp"

#include <functional>
#include <optional>

namespace bbilo {

/// Moves `site` along one trajectory with the given step size, or leaves it where it is.
using Trajectory = std::function<Transition(const Integrator&, Site& site, double step_size, Random&)>;

struct HamiltonianOptions {
    std::size_t warmup = 0;
    std::optional<double> step_size;  ///< The first one; found by trial if absent
    double target_acceptance = 0.8;
};

/// A chain that adapts its step size and metric, around any kind of trajectory.
std::unique_ptr<Chain> hamiltonian_chain(Trajectory trajectory, Metric metric, const HamiltonianOptions& options,
                                         Target& target, std::span<const double> position, Random& random);

/// The Laplace metric is a good start, so warm-up can be short.
std::size_t hamiltonian_warmup(std::size_t dimension);

double read_target_acceptance(Settings& settings);

}  // namespace bbilo
