#pragma once

#include "experiment/experiment.hpp"
#include "run/checkpoint.hpp"

#include <filesystem>

namespace bbilo {

/// A run folder, read back. Throws InputError if it is damaged, of a newer format, or has had its inputs changed.
struct SavedRun {
    explicit SavedRun(const std::filesystem::path& folder);

    Checkpoint checkpoint;
    Experiment experiment;
    std::string toml;  ///< The text of its spec
};

/// Throws InputError unless the folder holds a run that has finished.
Summary finished_summary(const std::filesystem::path& folder);

/// Throws InputError unless the checkpoint has just the draws that the summary describes.
void expect_draws(const std::filesystem::path& folder, const Checkpoint& checkpoint, const Summary& summary);

}  // namespace bbilo
