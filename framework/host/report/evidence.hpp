#pragma once

#include "report/finished.hpp"
#include "report/page.hpp"

namespace bbilo::report {

/// What the solver can show for itself: the audit, its training, its work at each step, its sizes, and the time taken.
void add_evidence(const Finished& run, Page& page);

/// One bar for each name.
Plot bar_plot(const std::string& title, std::vector<std::string> names, Numbers values);

}  // namespace bbilo::report
