#pragma once

#include "report/field_plots.hpp"

namespace bbilo::report {

/// Each observed column over the model's posterior, and its residuals; then the fields that no column shows.
void plan_fit(const Experiment& experiment, Ensemble& ensemble, Figures& figures);

/// Each unknown function, and the definitions that are made of functions and no field.
void plan_functions(const Experiment& experiment, Ensemble& ensemble, Figures& figures);

}  // namespace bbilo::report
