#include "balances/imbalance.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace bbilo {
namespace {

// A pulse is a run of panels this narrow where a source is above a share of its peak. It is lost where the imbalance
// there is about the pulse itself, however small that is beside the rest, down to where a solver's joins could mimic
// it.
constexpr double widest_pulse = 1.0 / 16;
constexpr double pulse_foot = 1e-2;
constexpr double like_the_pulse = 0.3;
constexpr double faintest_pulse = 1e-4;

using Filter = std::function<bool(std::size_t cell)>;

/// The sums over each panel of an axis.
std::vector<double> marginal(const CellGrid& grid, std::span<const double> cells, std::size_t axis,
                             const Filter& counts = {}) {
    std::vector<double> sums(grid.panels(axis));
    for (std::size_t cell = 0; cell < cells.size(); ++cell) {
        if (!counts || counts(cell)) sums[grid.panel(cell, axis)] += cells[cell];
    }
    return sums;
}

void keep_worse(Imbalance& worst, const Imbalance& other) {
    if (other.excess > worst.excess) worst = other;
}

/// A face may lie inside a layer that the solver has smoothed. What is really lost stays lost at the faces beyond.
std::vector<double> running_median(const std::vector<double>& values, std::size_t reach, bool keep_ends) {
    const std::size_t width = std::min(2 * reach + 1, values.size());
    std::vector<double> medians = values;
    for (std::size_t i = keep_ends ? 1 : 0; i + (keep_ends ? 1 : 0) < values.size(); ++i) {
        const auto near = std::span(values).subspan(std::min(i - std::min(i, reach), values.size() - width), width);
        std::vector<double> sorted(near.begin(), near.end());
        std::ranges::sort(sorted);
        medians[i] = sorted[width / 2];
    }
    return medians;
}

Imbalance worst_box(const Account& account, const std::vector<double>& faces, std::size_t axis, const Filter& counts) {
    const std::vector<double>& breaks = account.grid.breaks[axis];
    std::vector<double> running = marginal(account.grid, account.sums, axis, counts);
    running.insert(running.begin(), 0);
    std::partial_sum(running.begin(), running.end(), running.begin());
    std::vector<double> raw;
    raw.reserve(faces.size());
    for (const double face : faces) raw.push_back(running[std::ranges::lower_bound(breaks, face) - breaks.begin()]);
    const std::vector<double> lost = running_median(raw, account.widened ? faces.size() / 8 + 1 : 1, !account.widened);

    const auto [least, most] = std::ranges::minmax(lost);
    const double share = (most - least) / account.size;
    Imbalance found{share / tolerable_share, share, false, axis, faces.front(), faces.back()};
    for (std::size_t first = 0; first < faces.size(); ++first) {
        for (std::size_t last = first + 1;
             last < faces.size() && faces[last] - faces[first] < found.upper - found.lower; ++last) {
            if (std::abs(lost[last] - lost[first]) < 0.8 * (most - least)) continue;
            found.lower = faces[first];
            found.upper = faces[last];
        }
    }
    return found;
}

Imbalance worst_pulse(const Account& account, std::span<const double> source, std::size_t axis) {
    const std::vector<double>& breaks = account.grid.breaks[axis];
    const std::vector<double> masses = marginal(account.grid, source, axis);
    const std::vector<double> sums = marginal(account.grid, account.sums, axis);
    const auto density = [&](std::size_t panel) {
        return std::abs(masses[panel]) / (breaks[panel + 1] - breaks[panel]);
    };
    double peak = 0;
    for (std::size_t panel = 0; panel < masses.size(); ++panel) peak = std::max(peak, density(panel));

    Imbalance worst;
    for (std::size_t first = 0, end = 0; first < masses.size(); first = std::max(end, first + 1)) {
        double mass = 0;
        double sum = 0;
        for (end = first; end < masses.size() && density(end) > pulse_foot * peak; ++end) {
            mass += masses[end];
            sum += sums[end];
        }
        const bool narrow = breaks[end] - breaks[first] < widest_pulse * (breaks.back() - breaks.front());
        if (narrow && std::abs(sum - mass) < like_the_pulse * std::abs(mass))
            keep_worse(worst, {std::abs(mass) / (faintest_pulse * account.size), sum / mass, true, axis, breaks[first],
                               breaks[end]});
    }
    return worst;
}

}  // namespace

Imbalance worst_imbalance(const Account& account, const CellGrid& coarse) {
    const CellGrid& grid = account.grid;
    if (!(account.size > 0)) return {};
    const double whole = std::abs(std::accumulate(account.sums.begin(), account.sums.end(), 0.0)) / account.size;
    Imbalance worst;
    if (grid.dimensions() == 0) return {whole / tolerable_share, whole};
    for (std::size_t axis = 0; axis < grid.breaks.size(); ++axis) {
        const std::vector<double>& faces = coarse.breaks[axis];
        if (faces.size() == 1) continue;
        keep_worse(worst, worst_box(account, faces, axis, {}));
        for (std::size_t other = 0; other < grid.breaks.size(); ++other) {
            if (other == axis || coarse.breaks[other].size() == 1) continue;
            const double middle = coarse.breaks[other][coarse.breaks[other].size() / 2];
            for (const bool below : {true, false}) {
                keep_worse(worst, worst_box(account, faces, axis, [&](std::size_t cell) {
                               return (grid.breaks[other][grid.panel(cell, other)] < middle) == below;
                           }));
            }
        }
        for (const auto& source : account.sources) keep_worse(worst, worst_pulse(account, source, axis));
    }
    return worst;
}

CellGrid refined(const Account& account) {
    constexpr double marked_share = 0.3;
    constexpr std::size_t few = 3;
    constexpr std::array<std::size_t, max_coordinates + 1> most_panels{0, 8192, 96, 20, 8};
    std::vector<double> sizes = account.sums;
    for (double& size : sizes) size = std::abs(size);
    CellGrid grid = account.grid;
    for (std::size_t axis = 0; axis < grid.breaks.size(); ++axis) {
        std::vector<double>& breaks = grid.breaks[axis];
        if (breaks.size() == 1) continue;
        const std::vector<double> blame = marginal(account.grid, sizes, axis);
        std::vector<std::size_t> marked(blame.size());
        std::iota(marked.begin(), marked.end(), 0);
        std::ranges::stable_sort(marked, std::greater(), [&](std::size_t panel) { return blame[panel]; });
        const double least = marked_share * blame[marked.front()];
        std::erase_if(marked, [&](std::size_t panel) { return blame[panel] < least; });
        if (blame.size() >= most_panels.at(grid.dimensions())) marked.resize(std::min(marked.size(), few));
        const int parts = marked.size() <= few ? 4 : 2;
        for (const std::size_t panel : marked) {
            for (int part = 1; part < parts; ++part)
                breaks.push_back(std::lerp(breaks[panel], breaks[panel + 1], 1.0 * part / parts));
        }
        std::ranges::sort(breaks);
        breaks.erase(std::unique(breaks.begin(), breaks.end()), breaks.end());
    }
    return grid;
}

}  // namespace bbilo
