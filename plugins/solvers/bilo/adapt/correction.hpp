#pragma once

#include "bilo/head/residual_system.hpp"

// A narrow front needs fine cells all along its path, and the path moves with theta, so neither fixed cells nor a
// reduced head can follow it. A wider one they can. What the width does to the probes changes little across a
// posterior, so it is measured at the mode and taken out: an additive correction, as in multifidelity optimisation.
namespace bbilo {

/// The probes' values where a head stands.
std::vector<double> probe_values(const Head& head);

/// Gives a head the correction that makes those values `exact`.
void correct(Head& head, std::span<const double> exact);

}  // namespace bbilo
