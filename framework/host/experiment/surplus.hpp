#pragma once

#include <bbilo/solver.hpp>

#include "experiment/data.hpp"

// Given too many conditions, least squares would split the difference between them without a word.
namespace bbilo {

/// The conditions that are too many and agree with the rest, in the order in which to set them aside. It solves the
/// model, if there are too many, and throws InputError where they disagree.
std::vector<double> redundant_conditions(const Problem& problem, Purpose purpose);

void set_conditions_aside(Model& model, const std::vector<double>& indices, const Place& place);

/// Whether a condition holds for a Forward's last solution, which was at theta.
bool condition_holds(const Problem& problem, const Constraint& condition, Forward& forward,
                     std::span<const double> theta);

/// As in "condition 3 (at x = 1)".
std::string describe(const Model& model, const Constraint& constraint);

}  // namespace bbilo
