#include "run/kept_draws.hpp"

#include <algorithm>
#include <bit>

namespace bbilo {

std::vector<std::vector<double>> kept_draws(const Problem& problem, const Checkpoint& checkpoint, bool solving,
                                            std::size_t most) {
    const bool whole = solving && checkpoint.laplace.mode.size() > problem.dimension();
    const std::size_t width = whole ? checkpoint.laplace.mode.size() : problem.dimension();
    std::vector<std::span<const double>> all;
    for (const auto& chain : checkpoint.chains) {
        const auto rows = whole ? chain.spread.positions : std::span(chain.theta).subspan(checkpoint.warmup * width);
        for (std::size_t first = 0; first < rows.size(); first += width) all.push_back(rows.subspan(first, width));
    }
    std::vector<std::vector<double>> chosen(std::min(most, all.size()));
    for (std::size_t i = 0; i < chosen.size(); ++i) {
        const auto row = all[i * all.size() / chosen.size()];
        chosen[i] = whole ? constrain(problem, row) : std::vector<double>(row.begin(), row.end());
    }
    return chosen;
}

std::vector<std::size_t> spread_order(std::size_t count) {
    std::vector<std::size_t> order{0};
    for (std::size_t step = std::bit_ceil(count) / 2; step > 0; step /= 2) {
        for (std::size_t i = 0, before = order.size(); i < before; ++i) order.push_back(order[i] + step);
    }
    std::erase_if(order, [count](std::size_t index) { return index >= count; });
    return order;
}

}  // namespace bbilo
