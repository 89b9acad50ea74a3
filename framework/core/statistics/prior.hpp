#pragma once

#include <bbilo/problem.hpp>

#include <vector>

namespace bbilo {

/// Reads the `[parameters]` table, in the model's order. Parameters that only priors and likelihoods use are added to
/// the model. Throws InputError for a parameter without a prior, an impossible prior or init, and circular priors.
std::vector<Parameter> read_parameters(Settings table, Model& model);

}  // namespace bbilo
