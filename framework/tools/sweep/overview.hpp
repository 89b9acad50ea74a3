#pragma once

#include "sweep/results.hpp"

namespace bbilo::sweep {

/// The sweep's `report.html`. `baseline` is the run that shifts were measured from.
std::string overview_page(const Plan& plan, const std::vector<Outcome>& outcomes, std::size_t baseline);

}  // namespace bbilo::sweep
