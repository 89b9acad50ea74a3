#pragma once

#include <bbilo/comparison.hpp>

// A field that should be zero, such as the pressure in a shear flow, is all error, and has no size of its own to
// measure that by. The other fields give it one: that at which its terms would match theirs in an equation.
namespace bbilo {

/// That size for each field that is far below it, and zero for the rest. The fields are given at `scatter`'s points.
std::vector<double> vanishing_fields(const Problem& problem, std::span<const double> theta,
                                     const std::vector<std::vector<double>>& fields);

/// How large a sample is where its field changes by 1 across the domain.
double unit_size(const Model& model, const Symbol& sample);

/// Makes two evaluations at theta agree in each field that vanishes, where it is mostly error or that is trifling.
void ignore_vanishing_fields(const Problem& problem, std::span<const double> theta, const Evaluation& own,
                             Evaluation& better);

}  // namespace bbilo
