#pragma once

#include <bbilo/problem.hpp>

#include "experiment/experiment.hpp"
#include "sweep/results.hpp"

// A sweep's `[predict]`.
namespace bbilo::sweep {

/// "u at x = 0"
std::string describe(const Forecast& forecast);

/// Throws InputError unless the problem has the expression and the point.
void check_forecast(const Forecast& forecast, const Experiment& experiment);

/// Fills in a finished run's prediction, or adds to its message why there is none. The run's folder remembers it.
void add_forecast(const Forecast& forecast, const std::filesystem::path& folder, Outcome& outcome);

}  // namespace bbilo::sweep
