#include "report/density.hpp"

#include "diagnostics/convergence.hpp"
#include "numerics/sum.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

namespace bbilo::report {
namespace {

/// Smooths `count` values, `stride` apart, by a normal kernel `width` values wide, reflected at both ends.
void blur(double* values, int count, int stride, double width) {
    Numbers result(count);
    const int reach = std::min(count, static_cast<int>(std::ceil(3 * width)));
    double total = 0;
    for (int k = -reach; k <= reach; ++k) {
        const double weight = std::exp(-0.5 * k * k / (width * width));
        total += weight;
        for (int i = 0; i < count; ++i) {
            const int j = i + k < 0 ? -1 - i - k : std::min(i + k, 2 * count - 1 - i - k);
            result[i] += weight * values[j * stride];
        }
    }
    for (int i = 0; i < count; ++i) values[i * stride] = result[i] / total;
}

/// Takes away the mean and divides by the sd, and returns both.
std::array<double, 2> standardise(Numbers& values) {
    const auto count = static_cast<double>(values.size());
    const double mean = mean_of(values);
    for (double& value : values) value -= mean;
    const double sd = std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0) / count);
    for (double& value : values) value /= sd;
    return {mean, sd};
}

/// A kernel density estimate of two standardised quantities, on a square grid about zero.
class Relief {
public:
    Relief(const Numbers& u, const Numbers& v) : heights_(side * side) {
        for (std::size_t i = 0; i < u.size(); ++i) {
            visit_corners(u[i], v[i], [&](int node, double weight) { heights_[node] += weight; });
        }
        const double width = 1.2 * std::pow(static_cast<double>(u.size()), -1.0 / 6) / step;
        for (int i = 0; i < side; ++i) blur(&heights_[i * side], side, 1, width);
        for (int j = 0; j < side; ++j) blur(&heights_[j], side, side, width);
    }

    [[nodiscard]] double at(double u, double v) const {
        double height = 0;
        visit_corners(u, v, [&](int node, double weight) { height += weight * heights_[node]; });
        return height;
    }

    [[nodiscard]] Layer outline(double level) const {
        const Numbers nodes = evenly({-reach, reach}, side);
        return contour(nodes, nodes, heights_, level);
    }

private:
    static constexpr int side = 51;
    static constexpr double reach = 5;
    static constexpr double step = 2 * reach / (side - 1);

    template <typename Visit>
    static void visit_corners(double u, double v, Visit visit) {
        if (!(std::abs(u) < reach - step && std::abs(v) < reach - step)) return;
        const double a = (u + reach) / step;
        const double b = (v + reach) / step;
        for (const int i : {static_cast<int>(a), static_cast<int>(a) + 1}) {
            for (const int j : {static_cast<int>(b), static_cast<int>(b) + 1}) {
                visit(j * side + i, (1 - std::abs(a - i)) * (1 - std::abs(b - j)));
            }
        }
    }

    Numbers heights_;
};

}  // namespace

Numbers evenly(const Extent& range, std::size_t count) {
    Numbers values(count);
    for (std::size_t i = 0; i < count; ++i) values[i] = std::lerp(range[0], range[1], i / (count - 1.0));
    return values;
}

Numbers thinned(std::span<const double> values, std::size_t most) {
    Numbers kept(std::min(most, values.size()));
    for (std::size_t i = 0; i < kept.size(); ++i) kept[i] = values[i * values.size() / kept.size()];
    return kept;
}

Extent highest_density(std::span<const double> sorted, double share) {
    const auto inside = static_cast<std::size_t>(share * sorted.size());
    std::size_t best = 0;
    for (std::size_t i = 1; i + inside < sorted.size(); ++i) {
        if (sorted[i + inside] - sorted[i] < sorted[best + inside] - sorted[best]) best = i;
    }
    return {sorted[best], sorted[best + inside]};
}

Extent bulk_of(std::span<const double> sorted) {
    const double margin = (quantile(sorted, 0.99) - quantile(sorted, 0.01)) / 4;
    const Numbers ends{std::max(sorted.front(), quantile(sorted, 0.01) - margin),
                       std::min(sorted.back(), quantile(sorted, 0.99) + margin)};
    return range_of({&ends});
}

Layer histogram(std::span<const double> values, const Extent& range, std::size_t bins, double weight) {
    const Numbers edges = evenly(range, bins + 1);
    Layer layer{.mark = Mark::boxes,
                .x = {edges.begin(), edges.end() - 1},
                .y = Numbers(bins),
                .x2 = {edges.begin() + 1, edges.end()},
                .y2 = Numbers(bins)};
    const double width = (range[1] - range[0]) / bins;
    for (const double value : values) {
        if (!(value >= range[0] && value <= range[1])) continue;
        layer.y2[std::min(bins - 1, static_cast<std::size_t>((value - range[0]) / width))] += weight / width;
    }
    return layer;
}

Layer smooth_density(std::span<const double> sorted) {
    constexpr int bins = 120;
    const Extent range = bulk_of(sorted);
    const auto count = static_cast<double>(sorted.size());
    const Layer boxes = histogram(sorted, range, bins, 1 / count);
    Layer line{.x = boxes.x, .y = boxes.y2};
    const double step = (range[1] - range[0]) / bins;
    for (double& x : line.x) x += step / 2;
    const double sd = (quantile(sorted, 0.75) - quantile(sorted, 0.25)) / 1.35;
    blur(line.y.data(), bins, 1, std::max(1.0, 1.2 * sd * std::pow(count, -0.2) / step));
    return line;
}

// The kernel is round in x and in what x leaves unexplained of y, so a narrow ridge stays narrow.
Layer density_contour(const Numbers& x, const Numbers& y, double share) {
    Layer layer{.mark = Mark::segments};
    Numbers u = x;
    Numbers v = y;
    const auto [x_mean, x_sd] = standardise(u);
    const double slope = std::inner_product(u.begin(), u.end(), v.begin(), 0.0) / static_cast<double>(u.size());
    for (std::size_t i = 0; i < v.size(); ++i) v[i] -= slope * u[i];
    const auto [y_mean, y_sd] = standardise(v);
    if (!(x_sd > 0 && y_sd > 0)) return layer;

    const Relief relief(u, v);
    Numbers heights(u.size());
    for (std::size_t i = 0; i < u.size(); ++i) heights[i] = relief.at(u[i], v[i]);
    std::ranges::sort(heights);
    layer = relief.outline(quantile(heights, 1 - share));
    for (const auto& [across, up] : {std::tie(layer.x, layer.y), std::tie(layer.x2, layer.y2)}) {
        for (std::size_t i = 0; i < across.size(); ++i) {
            up[i] = y_mean + slope * across[i] + y_sd * up[i];
            across[i] = x_mean + x_sd * across[i];
        }
    }
    return layer;
}

}  // namespace bbilo::report
