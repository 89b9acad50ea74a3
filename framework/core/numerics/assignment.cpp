#include "numerics/assignment.hpp"

#include <algorithm>
#include <cstdint>
#include <limits>

namespace bbilo {

// Rows join one at a time, each along the chain of exchanges that gains most, which Bellman-Ford relaxation finds.
std::vector<std::size_t> best_assignment(const Gains& gains) {
    constexpr std::size_t none = std::numeric_limits<std::size_t>::max();
    constexpr int forbidden = -1'000'000;
    const std::size_t columns = gains.empty() ? 0 : gains.front().size();
    const auto gain = [&](std::size_t row, std::size_t column) -> std::int64_t {
        return gains[row][column].value_or(forbidden);
    };
    std::vector<std::size_t> holder(columns, none);
    for (std::size_t row = 0; row < gains.size(); ++row) {
        std::vector<std::int64_t> best(columns);
        std::vector<std::size_t> vacated(columns, none);
        for (std::size_t column = 0; column < columns; ++column) best[column] = gain(row, column);
        for (bool improved = true; improved;) {
            improved = false;
            for (std::size_t from = 0; from < columns; ++from) {
                for (std::size_t to = 0; holder[from] != none && to < columns; ++to) {
                    const std::int64_t total = best[from] - gain(holder[from], from) + gain(holder[from], to);
                    if (total <= best[to]) continue;
                    best[to] = total;
                    vacated[to] = from;
                    improved = true;
                }
            }
        }
        std::size_t end = none;
        for (std::size_t column = 0; column < columns; ++column) {
            if (holder[column] == none && (end == none || best[column] > best[end])) end = column;
        }
        for (; vacated[end] != none; end = vacated[end]) holder[end] = holder[vacated[end]];
        holder[end] = row;
    }
    std::vector<std::size_t> assigned(gains.size());
    for (std::size_t column = 0; column < columns; ++column) {
        if (holder[column] != none) assigned[holder[column]] = column;
    }
    return assigned;
}

}  // namespace bbilo
