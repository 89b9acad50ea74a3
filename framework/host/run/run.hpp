#pragma once

#include "experiment/experiment.hpp"
#include "run/checkpoint.hpp"
#include "run/progress.hpp"
#include "storage/folder.hpp"

namespace bbilo {

/// Throws InputError if the host's arrays and the solver's footprint would not fit in memory together.
void check_run_memory(const Experiment& experiment);

/// Takes a run from its checkpoint to its end: prepares the solver, warms up, samples, audits, and writes the results.
/// It saves every `checkpoint_seconds`, and before it lets Interrupted through. `clock` has run since the command
/// began.
Summary complete_run(const Experiment& experiment, const RunFolder& folder, Checkpoint& checkpoint,
                     double checkpoint_seconds, Progress& progress, Stopwatch clock);

}  // namespace bbilo
