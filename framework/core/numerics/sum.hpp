#pragma once

#include <numeric>
#include <span>

namespace bbilo {

/// Use these in place of Eigen's `sum` or `mean` of a view. Those begin at the first aligned address, so their
/// rounding, and with it a run's draws, would depend on where the heap put the numbers.
inline double sum_of(std::span<const double> values) {
    return std::reduce(values.begin(), values.end());
}

inline double mean_of(std::span<const double> values) {
    return sum_of(values) / static_cast<double>(values.size());
}

}  // namespace bbilo
