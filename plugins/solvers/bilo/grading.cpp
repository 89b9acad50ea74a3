#include "bilo/grading.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// A slab counts as thin below this share of the mapped axis.
constexpr double thin = 0.03;
constexpr double new_share = 0.4;

/// The thinnest slab across an axis that holds half of the squared residual.
std::pair<double, double> thinnest_half(const Fit& fit, const Axis& axis) {
    std::vector<std::pair<double, double>> masses;
    double total = 0;
    for (std::size_t b = 0; b < fit.blocks->size(); ++b) {
        const auto& x = (*fit.blocks)[b].points.coordinates[axis.coordinate().index];
        const Vector& residuals = fit.head.residuals()[b].values();
        for (Index i = 0; i < residuals.size(); ++i) masses.emplace_back(axis.map(x[i]), residuals[i] * residuals[i]);
        total += residuals.squaredNorm();
    }
    std::ranges::sort(masses);

    std::pair<double, double> best{-1, 1};
    double held = 0;
    for (std::size_t first = 0, last = 0; last < masses.size(); ++last) {
        held += masses[last].second;
        while (first < last && held - masses[first].second >= total / 2) held -= masses[first++].second;
        if (held >= total / 2 && masses[last].first - masses[first].first < best.second - best.first) {
            best = {masses[first].first, masses[last].first};
        }
    }
    return best;
}

}  // namespace

std::optional<Axes> graded_axes(const Fit& fit, double fineness) {
    Axes axes;
    bool changed = false;
    for (const Axis& axis : fit.basis->axes) {
        const auto [from, to] = thinnest_half(fit, axis);
        if (to - from > 2 * thin) {
            axes.push_back(axis);
            continue;
        }
        const Coordinate& coordinate = axis.coordinate();
        const auto fraction = [&](double mapped) {
            return (axis.unmap(mapped) - coordinate.lower) / coordinate.length();
        };
        const double centre = from < 2 * thin - 1 ? -1 : to > 1 - 2 * thin ? 1 : (from + to) / 2;
        // Points already crowd toward the ends, so a cluster there must be finer to add anything.
        const bool end = std::abs(centre) == 1;
        const double width = fineness * (end ? 0.002 : 0.01) / axis.stretch(axis.unmap(centre));

        std::vector<Cluster> clusters = axis.clusters();
        for (Cluster& cluster : clusters) cluster.share *= 1 - new_share;
        clusters.push_back({end ? (centre + 1) / 2 : fraction(centre), std::max(width, 1e-9), new_share});
        axes.emplace_back(coordinate, clusters);
        changed = true;
    }
    return changed ? std::optional(axes) : std::nullopt;
}

}  // namespace bbilo
