#pragma once

#include "experiment/experiment.hpp"
#include "run/machine.hpp"

namespace bbilo {

/// Throws InputError if the host's arrays and the solver's footprint would not fit in memory together. `allowed` is the
/// memory of a run elsewhere.
void check_run_memory(const Experiment& experiment, std::size_t threads = usable_cores(),
                      std::optional<double> allowed = {});

/// True if so many more numbers can be recorded and written.
bool has_room_for_draws(double numbers);

}  // namespace bbilo
