#pragma once

#include <bbilo/solver.hpp>

#include <optional>

namespace bbilo::reference {

/// The reference solver for a model that is discrete in space, where only time is left to refine. `tolerance` is in
/// noise sds over all the data, and `steps` is the least number of time steps, if the user has set it.
std::unique_ptr<Solver> lattice_solver(double tolerance, std::optional<std::size_t> steps);

}  // namespace bbilo::reference
