#pragma once

#include <bbilo/problem.hpp>

#include <vector>

namespace bbilo {

/// The problem with ever longer beginnings of its data, each with about twice the rows of the last. A fit to less than
/// a period has one basin where the whole has many. They have the whole problem's probes. None where there is no time.
std::vector<Problem> early_stages(const Problem& problem);

}  // namespace bbilo
