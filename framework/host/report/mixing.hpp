#pragma once

#include "report/posteriors.hpp"

// Whether the chains have mixed. Both figures end with the log density, which every run has.
namespace bbilo::report {

Figure traces(const Finished& run, const std::vector<Marginal>& marginals);
Figure ranks(const Finished& run, const std::vector<Marginal>& marginals);

}  // namespace bbilo::report
