#pragma once

#include "bilo/head/residual_system.hpp"

// A narrow front needs fine cells all along its path, and the path moves with theta, so neither fixed cells nor a
// reduced head can follow it. A wider one they can. What the width does to the probes is nearly affine across a
// posterior, so it is measured at the mode and taken out: a first-order correction, as in multifidelity optimisation.
namespace bbilo {

/// The probes' values where a head stands, with their slopes unless the unknowns are many.
Affine linearised(const Head& head, const Budget& budget);

/// Gives a head the correction that makes those `exact`.
void correct(Head& head, const Affine& exact, const Budget& budget);

}  // namespace bbilo
