#pragma once

#include "experiment/experiment.hpp"
#include "run/checkpoint.hpp"

#include <string>

// What a finished run's checkpoint comes to.
namespace bbilo {

/// `chains.h5`, in ArviZ's InferenceData layout.
std::string encode_chains(const Experiment& experiment, const Checkpoint& checkpoint);

/// Everything in the summary but the audit's figures, time and memory. Its findings join those given.
Summary summarise(const Experiment& experiment, const Checkpoint& checkpoint, const Watched& watched,
                  std::vector<Finding> findings);

}  // namespace bbilo
