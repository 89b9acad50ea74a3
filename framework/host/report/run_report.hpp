#pragma once

#include "experiment/experiment.hpp"
#include "run/checkpoint.hpp"
#include "storage/folder.hpp"

namespace bbilo::report {

/// Writes `report.html` for a run that has ended. Its solver must be prepared or loaded.
void write_report(const Experiment& experiment, const Checkpoint& checkpoint, const Summary& summary,
                  const RunFolder& folder);

}  // namespace bbilo::report
