#pragma once

#include "experiment/experiment.hpp"
#include "run/checkpoint.hpp"
#include "run/progress.hpp"
#include "run/run_memory.hpp"
#include "storage/folder.hpp"

namespace bbilo {

/// A function needs more coefficients. The folder's checkpoint asks for them, and the run goes on once it is read
/// again.
struct Enlarged : std::exception {};

/// Takes a run from its checkpoint to its end: prepares the solver, warms up, samples, audits, and writes the results.
/// It saves every `checkpoint_seconds`, and before it lets Interrupted through. `clock` has run since the command
/// began.
Summary complete_run(const Experiment& experiment, const RunFolder& folder, Checkpoint& checkpoint,
                     double checkpoint_seconds, Progress& progress, Stopwatch clock);

}  // namespace bbilo
