#pragma once

#include <bbilo/solver.hpp>

namespace bbilo {

/// The work of warm-up and sampling with a prepared solver, from that of a few gradients across the posterior.
double sampling_work(const Problem& problem, const Solver& solver, const Laplace& laplace, const Context& context);

}  // namespace bbilo
