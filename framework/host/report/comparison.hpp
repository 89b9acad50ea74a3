#pragma once

#include "report/posteriors.hpp"
#include "report/tables.hpp"

#include <filesystem>

// Runs side by side. The first is the baseline, and quantities are matched by name.
namespace bbilo::report {

struct ComparedRun {
    std::filesystem::path folder;
    std::string label;
    Summary summary;
};

/// Reads the summaries. Throws InputError for a run that has not finished, or shares neither a quantity nor its
/// observations with the first.
std::vector<ComparedRun> read_compared_runs(const std::vector<std::filesystem::path>& folders);

/// A row for each run: its worst shift, and its cost.
Cells cost_table(const std::vector<ComparedRun>& runs);

/// A row for each parameter of each run.
Cells shift_table(const std::vector<ComparedRun>& runs);

/// A row for each run with the first's observations, best first by leave-one-out; or nothing, unless there are two.
Cells loo_table(const std::vector<ComparedRun>& runs);

inline constexpr const char* loo_legend =
    "elpd is the log density of each row when it is left out, summed: higher predicts better. A difference under 4, or "
    "under twice its standard error, does not choose between models. Rows with a Pareto k over 0.7 make it rough.";

std::string comparison_page(const std::vector<ComparedRun>& runs);

}  // namespace bbilo::report
