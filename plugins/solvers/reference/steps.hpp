#pragma once

#include <bbilo/solver.hpp>

#include "space.hpp"

namespace bbilo::reference {

inline constexpr std::size_t most_steps = 50'000;

/// The grid's time steps, each bisected until its error at theta is within `tolerance` of the fields' sizes. Nothing if
/// the solution cannot be followed to the end. Bisection leaves few distinct lengths, and a linear problem factorises
/// once for each.
std::optional<std::vector<double>> choose_steps(const Problem& problem, const Form& form, const Grid& grid,
                                                std::span<const double> theta, double tolerance,
                                                const Context& context);

}  // namespace bbilo::reference
