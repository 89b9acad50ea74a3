#pragma once

#include "experiment/experiment.hpp"
#include "run/checkpoint.hpp"

#include <vector>

namespace bbilo::report {

/// A run that has ended, with its solver ready to solve.
struct Finished {
    const Experiment& experiment;
    const Checkpoint& checkpoint;
    const Summary& summary;
    std::vector<double> map;    ///< theta at the mode, with any latents
    std::vector<double> truth;  ///< theta as `simulate` recorded it; not a number where it did not
};

}  // namespace bbilo::report
