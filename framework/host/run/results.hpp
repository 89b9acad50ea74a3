#pragma once

#include "experiment/experiment.hpp"
#include "run/checkpoint.hpp"
#include "run/derived.hpp"

#include <string>

// What a finished run's checkpoint comes to.
namespace bbilo {

/// `chains.h5`, in ArviZ's InferenceData layout.
std::string encode_chains(const Experiment& experiment, const Checkpoint& checkpoint, const DerivedDraws& derived);

/// Everything in the summary but the audit's figures, time and memory. Its findings join those given.
Summary summarise(const Experiment& experiment, const Checkpoint& checkpoint, const Watched& watched,
                  std::vector<Finding> findings, const Context& context);

/// Empty where the run has kept no log likelihoods, or has too few rows or draws. A point process has no rows.
std::optional<CrossValidation> cross_validate(const Experiment& experiment, const Checkpoint& checkpoint,
                                              const Context& context);

}  // namespace bbilo
