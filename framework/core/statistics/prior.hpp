#pragma once

#include <bbilo/problem.hpp>

#include <vector>

namespace bbilo {

/// The experiments of a spec, in the order in which the data first name them. Without any, `by` is empty.
struct Roster {
    std::string by;
    std::vector<std::string> names;
    std::vector<std::vector<double>> constants;  ///< Of each, in the model's order
};

/// The parameters of all the experiments. One that is `per` has an entry for each, side by side.
struct Parameters {
    std::vector<Parameter> all;
    std::vector<std::vector<std::size_t>> places;  ///< For each experiment, where each of the model's is among those
};

/// Adds to the model the parameters of the `[parameters]` table that only priors and likelihoods use. Throws InputError
/// for a parameter without a prior.
void declare_parameters(const Settings& table, Model& model);

/// Reads that table, in the model's order. Throws InputError for an impossible prior or init, and for circular priors.
Parameters read_parameters(Settings table, const Model& model, const Roster& roster);

/// Both steps, for a single experiment.
std::vector<Parameter> read_parameters(const Settings& table, Model& model);

}  // namespace bbilo
