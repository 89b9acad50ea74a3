#include "posterior/panels.hpp"

#include "numerics/gauss.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

/// Each graded panel is this share of the next.
constexpr double grading = 0.25;

/// Beside a cut the solution is seldom as steep as at an end.
constexpr int levels_at_a_cut = 2;

}  // namespace

PanelRule PanelRule::finer(double factor) const {
    return {points, panels * factor, levels + static_cast<int>(std::max(0.0, std::ceil(std::log2(factor)))), both_ends};
}

GaussPanels::GaussPanels(double from, double to, std::span<const double> cuts, const PanelRule& rule)
    : points_(rule.points) {
    const auto [lower, upper] = std::minmax(from, to);
    std::vector<double> ends{lower};
    std::ranges::copy_if(cuts, std::back_inserter(ends), [from, to](double x) { return (x - from) * (to - x) > 0; });
    ends.push_back(upper);
    const int inner_levels =
        static_cast<double>(ends.size()) > rule.panels ? 0 : std::min(rule.levels, levels_at_a_cut);

    breaks_.push_back(lower);
    for (std::size_t i = 0; i + 1 < ends.size() && upper > lower; ++i) {
        const double span = ends[i + 1] - ends[i];
        const int count = static_cast<int>(std::ceil(rule.panels * span / (upper - lower) - 1e-9));
        const double length = span / std::max(count, 1);
        for (int level = i == 0 ? rule.levels : inner_levels; level > 0; --level)
            breaks_.push_back(ends[i] + length * std::pow(grading, level));
        for (int k = 1; k < count; ++k) breaks_.push_back(ends[i] + length * k);
        for (int level = 1; rule.both_ends && level <= (i + 2 == ends.size() ? rule.levels : inner_levels); ++level)
            breaks_.push_back(ends[i + 1] - length * std::pow(grading, level));
        breaks_.push_back(ends[i + 1]);
    }
    const GaussRule& gauss = gauss_legendre(points_);
    for (std::size_t panel = 0; panel + 1 < breaks_.size(); ++panel) {
        const double length = breaks_[panel + 1] - breaks_[panel];
        for (std::size_t k = 0; k < points_; ++k) {
            nodes_.push_back(breaks_[panel] + length * gauss.nodes[k]);
            weights_.push_back(std::copysign(length, to - from) * gauss.weights[k]);
        }
    }
}

std::size_t GaussPanels::interpolate(double x, std::span<double> weights, std::span<double> slopes) const {
    const double inside = std::clamp(x, breaks_.front(), breaks_.back());
    const std::size_t panel = std::lower_bound(breaks_.begin() + 1, breaks_.end() - 1, inside) - breaks_.begin() - 1;
    const double* nodes = &nodes_[panel * points_];
    for (std::size_t i = 0; i < points_; ++i) {
        double value = 1;
        double slope = 0;
        for (std::size_t j = 0; j < points_; ++j) {
            if (j == i) continue;
            const double factor = 1 / (nodes[i] - nodes[j]);
            slope = (slope * (inside - nodes[j]) + value) * factor;
            value *= (inside - nodes[j]) * factor;
        }
        weights[i] = value;
        slopes[i] = inside == x ? slope : 0;
    }
    return panel * points_;
}

}  // namespace bbilo
