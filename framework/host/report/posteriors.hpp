#pragma once

#include <bbilo/figure.hpp>
#include "report/finished.hpp"

#include <cmath>

namespace bbilo::report {

/// One entry of theta, with its draws.
struct Marginal {
    std::string name;
    std::size_t index = 0;
    std::vector<Numbers> chains;  ///< Thinned, if they are long
    Numbers draws;                ///< The same, end to end
    Numbers sorted;
    double map = NAN;
    double truth = NAN;
};

/// The draws of entry `index` of theta, over the first `count` of each chain.
Marginal marginal_of(const Checkpoint& checkpoint, std::size_t index, std::size_t count);

/// The parameters, and the first few coefficients of each function whose coefficients mean something.
std::vector<Marginal> marginals(const Finished& run);

Figure prior_and_posterior(const Finished& run, const std::vector<Marginal>& marginals);
Figure pairs(const std::vector<Marginal>& marginals);

/// Each parameter that has a value in every experiment. It has no plots where there is none.
Figure spreads(const Finished& run);

}  // namespace bbilo::report
