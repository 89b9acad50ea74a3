#include "spectrum.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace bbilo {
namespace {

constexpr double pi = std::numbers::pi;
constexpr double margin = 1.05;

/// With so many cubic B-splines to the shortest wave, that one errs by 1%, and one twice as long by 0.04%.
constexpr double cells_a_wave = 4;

/// By the count of axes. Solvers of high order would notice the knots of a coarser spline.
constexpr std::array<double, 3> fewest_cells{64, 32, 16};

}  // namespace

// That crowding keeps the covariance's error under 0.001 along each axis, for each nu.
SpectralRule::SpectralRule(std::vector<Coordinate> axes, double kappa, double nu)
    : axes_(std::move(axes)), kappa_(kappa), crowding_(5 + 2 * nu) {}

// The phase is concave, so Newton's method from zero rises to its root.
SpectralRule::Node SpectralRule::node(std::size_t axis, Index number) const {
    const double length = margin * axes_[axis].length();
    const auto density = [&](double w) { return length + crowding_ / std::hypot(kappa_, w); };
    double w = 0;
    for (double step = INFINITY; step > 1e-13 * w; w += step)
        step =
            (pi * static_cast<double>(2 * number + 1) - length * w - crowding_ * std::asinh(w / kappa_)) / density(w);
    return {w, 4 * pi / density(w)};
}

std::vector<SpectralRule::Node> SpectralRule::nodes_up_to(double frequency) const {
    std::vector<Node> nodes(1);
    for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
        const std::vector<Node> before = std::exchange(nodes, {});
        for (Index number = 0;; ++number) {
            const Node own = node(axis, number);
            if (own.frequency > frequency) break;
            for (Node both : before) {
                both.frequency = std::hypot(both.frequency, own.frequency);
                both.weight *= own.weight;
                both.numbers.at(axis) = number;
                if (both.frequency <= frequency) nodes.push_back(both);
            }
        }
    }
    return nodes;
}

std::vector<SpectralRule::Node> SpectralRule::lowest(std::size_t count) const {
    std::vector<Node> nodes;
    for (double frequency = node(0, 0).frequency; nodes.size() < count; frequency *= 1.3)
        nodes = nodes_up_to(frequency);
    std::ranges::stable_sort(nodes, {}, &Node::frequency);
    nodes.resize(count);
    return nodes;
}

std::size_t SpectralRule::size_up_to(double frequency, std::size_t most) const {
    const auto within = [&](const Node& own) { return own.frequency <= frequency; };
    return std::ranges::count_if(lowest(most >> axes_.size()), within) << axes_.size();
}

// A cubic B-spline damps a wave by the fourth power of a sinc, which its weights make up for.
SplineAxis SpectralRule::spline_axis(std::size_t axis, Index count) const {
    const Coordinate& own = axes_[axis];
    const double waves = node(axis, count - 1).frequency * own.length() / (2 * pi);
    const double cells = std::max(fewest_cells.at(axes_.size() - 1), std::ceil(cells_a_wave * waves));
    SplineAxis spline{own.index, own.lower, own.upper, static_cast<Index>(cells), 3};
    spline.terms.resize(spline.cells + 3, 2 * count);
    for (Index number = 0; number < count; ++number) {
        const double turn = node(axis, number).frequency * own.length() / cells;
        const double gain = std::pow(turn / 2 / std::sin(turn / 2), 4);
        for (Index j = 0; j < spline.terms.rows(); ++j) {
            const double phase = turn * (static_cast<double>(j - 1) - cells / 2);
            spline.terms(j, 2 * number) = gain * std::cos(phase);
            spline.terms(j, 2 * number + 1) = gain * std::sin(phase);
        }
    }
    return spline;
}

SpectralRule::Series SpectralRule::series(std::size_t size) const {
    std::vector<Node> nodes = lowest(std::max<std::size_t>(1, size >> axes_.size()) + 1);
    const double next = nodes.back().frequency;
    nodes.pop_back();
    Series series{.cutoff = (nodes.back().frequency + next) / 2};
    const auto first = std::ranges::upper_bound(nodes, nodes.back().frequency / 2, {}, &Node::frequency);
    series.last_octave = first == nodes.begin() ? 0 : (first->frequency + std::prev(first)->frequency) / 2;
    for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
        const auto number = [axis](const Node& own) { return own.numbers.at(axis); };
        series.spline.axes.push_back(spline_axis(axis, number(std::ranges::max(nodes, {}, number)) + 1));
    }
    for (const Node& own : nodes) {
        for (Index sines = 0; sines < Index{1} << axes_.size(); ++sines) {
            Index place = 0;
            for (std::size_t axis = 0; axis < axes_.size(); ++axis)
                place = place * series.spline.axes[axis].size() + 2 * own.numbers.at(axis) + (sines >> axis & 1);
            series.spline.places.push_back(place);
            series.frequencies.push_back(own.frequency);
            series.weights.push_back(own.weight);
        }
    }
    return series;
}

}  // namespace bbilo
