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

/// Reads the summaries. Throws InputError for a run that has not finished, or shares no quantity with the first.
std::vector<ComparedRun> read_compared_runs(const std::vector<std::filesystem::path>& folders);

/// A row for each run: its worst shift, and its cost.
Cells cost_table(const std::vector<ComparedRun>& runs);

/// A row for each parameter of each run.
Cells shift_table(const std::vector<ComparedRun>& runs);

std::string comparison_page(const std::vector<ComparedRun>& runs);

}  // namespace bbilo::report
