#include "mesh.hpp"

#include "blocks.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace bbilo::reference {
namespace {

/// This share of the elements is spread evenly, because the solution moves with theta.
constexpr double even_share = 0.35;

/// Cuts the axis so that each new element gets the same part of the old ones' `loads`.
std::vector<double> equidistribute(const Axis& axis, std::span<const double> breaks, std::span<const double> loads,
                                   std::size_t count) {
    std::vector<double> sums{0};
    std::partial_sum(loads.begin(), loads.end(), std::back_inserter(sums));
    std::vector<double> result{breaks.front()};
    for (std::size_t first = 0, last = 1; last < breaks.size(); ++last) {
        if (last + 1 < breaks.size() && !std::ranges::binary_search(axis.stops, breaks[last])) continue;
        const double load = sums[last] - sums[first];
        const auto pieces = static_cast<int>(std::ceil(static_cast<double>(count) * load / sums.back() - 1e-9));
        for (int piece = 1; piece < pieces; ++piece) {
            const double wanted = sums[first] + load * piece / pieces;
            const std::size_t e = std::ranges::upper_bound(sums, wanted) - sums.begin() - 1;
            result.push_back(std::lerp(breaks[e], breaks[e + 1], (wanted - sums[e]) / loads[e]));
        }
        result.push_back(breaks[last]);
        first = last;
    }
    return result;
}

/// The middle of every element, at the end of every step, with the weight of each point apart from its length along
/// axis `a` and the element that it is in.
struct Stations {
    Points points;
    std::vector<double> weights;
    std::vector<std::size_t> elements;
};

Stations stations(const Form& form, const Grid& grid, std::size_t a) {
    std::vector<std::vector<double>> middles;
    middles.reserve(grid.breaks.size());
    for (const auto& breaks : grid.breaks) middles.push_back(composite(breaks, gauss_rule(1)).nodes);
    const Points layer = lattice(form, middles);
    constexpr std::size_t most_layers = 64;
    const std::size_t steps = grid.times.size() - 1;
    const std::size_t stride = (steps + most_layers - 1) / most_layers;

    Stations result{{0, std::vector<std::vector<double>>(layer.coordinates.size())}};
    for (std::size_t n = 0; n < steps; n += stride) {
        const double end = grid.times[std::min(n + stride, steps)];
        for (std::size_t p = 0; p < layer.count; ++p, ++result.points.count) {
            const std::array element{p / (layer.count / middles[0].size()), p % (layer.count / middles[0].size())};
            for (std::size_t k = 0; k < layer.coordinates.size(); ++k) {
                const bool is_time = form.time && k == form.time->index;
                result.points.coordinates[k].push_back(is_time ? form.time->lower + end * form.time->length()
                                                               : layer.coordinates[k][p]);
            }
            double weight = end - grid.times[n];
            if (middles.size() == 2) {
                const auto& across = grid.breaks[1 - a];
                weight *= (across[element[1 - a] + 1] - across[element[1 - a]]) / (across.back() - across.front());
            }
            result.weights.push_back(weight);
            result.elements.push_back(element[a]);
        }
    }
    return result;
}

std::vector<double> with_ends(const Axis& axis, std::vector<double> positions) {
    positions.insert(positions.begin(), axis.coordinate.lower);
    positions.push_back(axis.coordinate.upper);
    return positions;
}

/// Where the cuts correspond, the breaks between them move along, and so keep their grading.
std::vector<double> carried_over(std::vector<double> breaks, const Axis& from, const Axis& to) {
    if (from.cuts != to.cuts && from.cuts.size() == to.cuts.size()) {
        const auto old = with_ends(from, from.cuts);
        const auto fresh = with_ends(to, to.cuts);
        for (double& x : breaks) {
            const std::size_t i = std::upper_bound(old.begin(), old.end() - 1, x) - old.begin() - 1;
            x = std::lerp(fresh[i], fresh[i + 1], (x - old[i]) / (old[i + 1] - old[i]));
        }
    }
    return with_breaks_at(breaks, to.stops);
}

bool cut_alike(const Axis& a, const Axis& b) {
    constexpr double slack = 0.1;
    const auto first = with_ends(a, a.cuts);
    const auto second = with_ends(b, b.cuts);
    if (first.size() != second.size()) return false;
    for (std::size_t i = 1; i < first.size(); ++i) {
        if (std::abs((first[i] - first[i - 1]) / (second[i] - second[i - 1]) - 1) > slack) return false;
    }
    return true;
}

}  // namespace

std::vector<double> even_breaks(const Axis& axis, std::size_t count) {
    const std::vector<double> breaks = with_ends(axis, axis.stops);
    std::vector<double> lengths(breaks.size());
    std::adjacent_difference(breaks.begin(), breaks.end(), lengths.begin());
    return equidistribute(axis, breaks, std::span(lengths).subspan(1), count);
}

std::vector<double> with_breaks_at(std::span<const double> breaks, std::span<const double> positions) {
    std::vector<double> kept{breaks.front()};
    for (std::size_t i = 1; i + 1 < breaks.size(); ++i) {
        const double reach = std::min(breaks[i] - breaks[i - 1], breaks[i + 1] - breaks[i]) / 4;
        const auto near = std::ranges::lower_bound(positions, breaks[i] - reach);
        if (reach > 0 && (near == positions.end() || *near > breaks[i] + reach)) kept.push_back(breaks[i]);
    }
    kept.push_back(breaks.back());
    std::vector<double> result;
    std::ranges::set_union(kept, positions, std::back_inserter(result));
    return result;
}

Grid carried_over(Grid grid, const Form& from, const Form& to) {
    for (std::size_t a = 0; a < to.axes.size(); ++a)
        grid.breaks[a] = carried_over(grid.breaks[a], from.axes[a], to.axes[a]);
    grid.times = carried_over(grid.times, from.timeline, to.timeline);
    return grid;
}

bool cut_alike(const Form& a, const Form& b) {
    return a.widened() == b.widened() && cut_alike(a.timeline, b.timeline) &&
           std::ranges::equal(a.axes, b.axes, [](const Axis& one, const Axis& other) { return cut_alike(one, other); });
}

// A spline of degree p errs by about (h |d^p u|^(1/p))^p, so the elements share out the integral of |d^p u|^(1/p).
std::vector<double> adapted_breaks(const Form& form, const Grid& grid, const March& march, std::size_t a,
                                   std::size_t count) {
    const Axis& axis = form.axes[a];
    const std::vector<double>& breaks = grid.breaks[a];
    const Stations at = stations(form, grid, a);
    std::vector<double> values(at.points.count);
    std::vector<double> loads(breaks.size() - 1);
    for (std::size_t field = 0; field < form.orders.size(); ++field) {
        Symbol sample{Symbol::Kind::field, field};
        march.read_on_grid({sample, &at.points}, values);
        const auto [least, most] = std::ranges::minmax(values);
        const double size = std::max(most - least, 1e-3 * std::max(-least, most));
        const int degree = static_cast<int>(grid.points) + form.order(field, a) - 1;
        if (!(size > 0) || degree == 0) continue;
        sample.order[axis.coordinate.index] = degree;
        march.read_on_grid({sample, &at.points}, values);
        std::vector<double> means(loads.size());
        for (std::size_t p = 0; p < values.size(); ++p) means[at.elements[p]] += at.weights[p] * std::abs(values[p]);
        for (std::size_t e = 0; e < loads.size(); ++e) {
            loads[e] = std::max(loads[e], (breaks[e + 1] - breaks[e]) * std::pow(means[e] / size, 1.0 / degree));
        }
    }
    const double total = std::reduce(loads.begin(), loads.end());
    if (!std::isnormal(total)) return even_breaks(axis, count);
    for (std::size_t e = 0; e < loads.size(); ++e) {
        loads[e] = std::lerp(loads[e] / total, (breaks[e + 1] - breaks[e]) / axis.coordinate.length(), even_share);
    }
    return equidistribute(axis, breaks, loads, count);
}

}  // namespace bbilo::reference
