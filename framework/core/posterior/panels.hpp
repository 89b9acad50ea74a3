#pragma once

#include <span>
#include <vector>

namespace bbilo {

/// How finely to cover an interval with Gauss points.
struct PanelRule {
    std::size_t points = 5;  ///< In each panel
    double panels = 10;      ///< Of equal length, over the whole interval
    int levels = 5;          ///< Of ever shorter panels towards an end, where boundary layers lie
    bool both_ends = true;   ///< Otherwise only the lower, as in time

    [[nodiscard]] PanelRule finer(double factor) const;
};

/// Gauss-Legendre points on the panels of an interval, for integrating and for interpolating.
class GaussPanels {
public:
    static constexpr std::size_t most_points = 8;

    /// Panels also end at each of the rising `cuts` that is inside. The ends may come in either order.
    GaussPanels(double from, double to, std::span<const double> cuts, const PanelRule& rule);

    [[nodiscard]] const std::vector<double>& nodes() const { return nodes_; }
    [[nodiscard]] const std::vector<double>& weights() const { return weights_; }
    [[nodiscard]] std::size_t points() const { return points_; }

    /// Lagrange's weights at x, and their derivatives, for `points()` nodes from the one returned. A break belongs to
    /// the panel below it. Past an end they are those of the end, and flat.
    std::size_t interpolate(double x, std::span<double> weights, std::span<double> slopes) const;

private:
    std::size_t points_;
    std::vector<double> breaks_;
    std::vector<double> nodes_;
    std::vector<double> weights_;
};

}  // namespace bbilo
