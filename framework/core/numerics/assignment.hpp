#pragma once

#include <optional>
#include <vector>

namespace bbilo {

/// The gain of giving a row a column; empty where that is not allowed.
using Gains = std::vector<std::vector<std::optional<int>>>;

/// A different column for each row, such that as many as possible are allowed and their total gain is greatest.
/// There must be no more rows than columns.
std::vector<std::size_t> best_assignment(const Gains& gains);

}  // namespace bbilo
