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

}  // namespace bbilo
