#include <bbilo/figure.hpp>

#include <algorithm>
#include <cmath>

namespace bbilo::report {

Extent range_of(const std::vector<const Numbers*>& lists) {
    double low = INFINITY;
    double high = -low;
    for (const Numbers* list : lists) {
        for (const double value : *list) {
            if (!std::isfinite(value)) continue;
            low = std::min(low, value);
            high = std::max(high, value);
        }
    }
    if (low > high) return {0, 1};
    const double margin = low == 0 ? 1 : std::abs(low) / 20;
    return low < high ? Extent{low, high} : Extent{low - margin, high + margin};
}

Layer contour(const Numbers& x, const Numbers& y, const Numbers& heights, double level) {
    constexpr std::array<std::array<std::size_t, 2>, 5> circuit{{{0, 0}, {1, 0}, {1, 1}, {0, 1}, {0, 0}}};
    Layer layer{.mark = Mark::segments};
    for (std::size_t j = 0; j + 1 < y.size(); ++j) {
        for (std::size_t i = 0; i + 1 < x.size(); ++i) {
            // A cell's edges cross the level in pairs, and each pair is a segment.
            for (std::size_t edge = 0; edge < 4; ++edge) {
                const std::array from{i + circuit.at(edge)[0], j + circuit.at(edge)[1]};
                const std::array to{i + circuit.at(edge + 1)[0], j + circuit.at(edge + 1)[1]};
                const double first = heights[from[1] * x.size() + from[0]] - level;
                const double second = heights[to[1] * x.size() + to[0]] - level;
                if ((first > 0) == (second > 0)) continue;
                const bool opens = layer.x.size() == layer.x2.size();
                (opens ? layer.x : layer.x2).push_back(std::lerp(x[from[0]], x[to[0]], first / (first - second)));
                (opens ? layer.y : layer.y2).push_back(std::lerp(y[from[1]], y[to[1]], first / (first - second)));
            }
        }
    }
    return layer;
}

}  // namespace bbilo::report
