#pragma once

#include <bbilo/solver.hpp>

#include "space.hpp"

namespace bbilo::reference {

inline constexpr std::size_t most_steps = 50'000;
inline constexpr double shortest_step = 0x1p-44;  ///< As a share of the whole time

/// The grid's time steps, each bisected until its error at theta is within `tolerance` of the fields' sizes. Nothing if
/// the solution cannot be followed to the end. Bisection leaves few distinct lengths, and a linear problem factorises
/// once for each.
std::optional<std::vector<double>> choose_steps(const Problem& problem, const Form& form, const Grid& grid,
                                                std::span<const double> theta, double tolerance, const Budget& budget);

/// True if the steps shorten again after they have grown, away from any cut: then the solution has fast moments of its
/// own, which move with theta.
bool has_fast_moments(const Form& form, std::span<const double> times);

}  // namespace bbilo::reference
