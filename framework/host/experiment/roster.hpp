#pragma once

#include "experiment/source.hpp"
#include "statistics/prior.hpp"

namespace bbilo {

/// Reads `[experiments]`, and declares the constants that the model has not. Returns `by`; empty without that table.
std::string read_experiments(Settings& spec, Model& model);

/// Enters the experiments that a table names, with their constants. Returns that of each row.
std::vector<std::size_t> enrol(Source& source, const Model& model, Roster& roster);

/// Throws unless every experiment has its constants, and the model names none that the data lack.
void check_roster(const Roster& roster, const Model& model, const Place& place);

/// As in "subject 3".
std::string label_in(const Roster& roster, std::size_t experiment);

}  // namespace bbilo
