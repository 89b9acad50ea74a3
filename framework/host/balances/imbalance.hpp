#pragma once

#include "balances/ledger.hpp"

namespace bbilo {

/// Solvers hold the fields to a hundredth, and their slopes several times less well.
inline constexpr double tolerable_share = 0.1;

/// A stretch of one axis, over which a residual's integral is not zero.
struct Imbalance {
    double excess = 0;  ///< Above 1, it is too large for a solver's ordinary error
    double share = 0;   ///< Of the terms' size, or of the pulse's
    bool pulse = false;
    std::optional<std::size_t> axis;
    double lower = 0;
    double upper = 0;
};

/// A residual's terms on a grid.
struct Account {
    CellGrid grid;
    bool widened = false;      ///< A flux switches with a field, so it is wrong across the layer that a solver widens
    std::vector<double> sums;  ///< Of all the terms, on each cell
    std::vector<std::vector<double>> sources;  ///< The terms that hold no field
    double size = 0;                           ///< Of the largest term
};

/// The worst over boxes of all sizes whose faces are those of `coarse`, and over the narrow pulses of the sources.
Imbalance worst_imbalance(const Account& account, const CellGrid& coarse);

/// The grid, with the panels cut that hold most of the imbalance.
CellGrid refined(const Account& account);

}  // namespace bbilo
