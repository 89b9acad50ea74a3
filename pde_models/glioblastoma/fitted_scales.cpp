// The scales at which the model grows a tumour of the segmented size in the patient's own anatomy.
#include "scales.hpp"
#include "sectors.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace glioblastoma {
namespace {

using Pair = std::array<double, 2>;

constexpr Pair thresholds{0.3, 0.6};

// The logarithms of the diffusion and the growth stay between these.
constexpr Pair least_logs{-2, -0.7};
constexpr Pair greatest_logs{8, 3.7};

/// The tumour on cells of about a tenth of its radius, out to a few times that. It has its own small scheme, so that
/// the units of a stored run do not move when a solver is improved.
class Growth {
public:
    Growth(const Cells& cells, double radius);

    /// The logits of the densities within which a tumour of these scales has these radii.
    [[nodiscard]] Pair levels(const Scales& scales, const Pair& radii) const;

    [[nodiscard]] Pair standard_errors(const Scales& scales) const;

private:
    struct Node {
        std::array<std::uint32_t, 6> neighbours{};
        std::array<float, 6> rates{};
        double seed = 0;
        double measure = 0;
        std::size_t sector = 0;
    };

    [[nodiscard]] std::vector<double> density(const Scales& scales) const;

    Grid grid_;
    Sectors sectors_;
    std::array<std::vector<double>, 2> seen_;  ///< The area or volume of each segmented region, in each sector
    std::vector<Node> nodes_;
    double fastest_ = 0;  ///< The largest sum of a node's rates
};

Growth::Growth(const Cells& cells, double radius) : grid_(cells.grid), sectors_(grid_.dimensions, cells.seed) {
    const Grid& grid = cells.grid;
    std::vector<std::size_t> kept;
    std::vector<std::uint32_t> numbers(grid.count(), ~0U);
    seen_.fill(std::vector<double>(sectors_.count()));
    for (std::size_t cell = 0; cell < grid.count(); ++cell) {
        if (cells.fraction[cell] < 0.02) continue;
        const Point place = grid.centre(cell);
        const double square = squared_distance(place, cells.seed);
        const std::size_t sector = sectors_.of(place);
        seen_[0][sector] += cells.whole[cell] * grid.measure();
        seen_[1][sector] += cells.core[cell] * grid.measure();
        if (square > std::pow(3 * radius + 10, 2)) continue;
        numbers[cell] = nodes_.size();
        kept.push_back(cell);
        nodes_.push_back(
            {{}, {}, seed_height * std::exp(-seed_decay * square), cells.observed[cell] * grid.measure(), sector});
    }
    for (const std::size_t cell : kept) {
        Node& node = nodes_[numbers[cell]];
        for (std::size_t side = 0; side < 2 * grid.dimensions; ++side) {
            Voxel next = grid.box(cell);
            const std::int64_t place = next.at(side / 2) += side % 2 == 0 ? -1 : 1;
            if (place < 0 || place >= grid.size.at(side / 2) || numbers[grid.index(next)] == ~0U) continue;
            node.neighbours.at(side) = numbers[grid.index(next)];
            node.rates.at(side) =
                static_cast<float>(2 / (1 / cells.conductance[cell] + 1 / cells.conductance[grid.index(next)]) /
                                   (cells.fraction[cell] + least_fraction) / std::pow(grid.spacing.at(side / 2), 2));
        }
        fastest_ = std::max(fastest_, std::accumulate(node.rates.begin(), node.rates.end(), 0.0));
    }
}

// Euler's steps of diffusion, each followed by the exact logistic flow.
std::vector<double> Growth::density(const Scales& scales) const {
    const double steps = std::ceil(scales.diffusion * fastest_ + 5 * scales.growth);
    const double spread = scales.diffusion / steps;
    const double gain = std::expm1(scales.growth / steps);
    std::vector<double> u(nodes_.size());
    std::vector<double> next(nodes_.size());
    std::ranges::transform(nodes_, u.begin(), &Node::seed);
    for (long step = 0; step < std::lround(steps); ++step) {
        for (std::size_t i = 0; i < u.size(); ++i) {
            double inflow = 0;
            for (std::size_t side = 0; side < 6; ++side)
                inflow += nodes_[i].rates[side] * (u[nodes_[i].neighbours[side]] - u[i]);
            const double value = u[i] + spread * inflow;
            next[i] = value * (1 + gain) / (1 + gain * value);
        }
        u.swap(next);
    }
    return u;
}

// In one sector, a region's radius is that of the disc or the ball that has as much in each of its sectors.
Pair Growth::standard_errors(const Scales& scales) const {
    const std::vector<double> u = density(scales);
    const auto count = static_cast<double>(sectors_.count());
    Pair errors{};
    for (const std::size_t region : {0, 1}) {
        std::vector<double> grown(sectors_.count());
        for (std::size_t i = 0; i < u.size(); ++i)
            grown[nodes_[i].sector] += u[i] > thresholds.at(region) ? nodes_[i].measure : 0;
        double squares = 0;
        for (std::size_t s = 0; s < grown.size(); ++s)
            squares += std::pow(grid_.radius(count * seen_.at(region)[s]) - grid_.radius(count * grown[s]), 2);
        errors.at(region) = std::round(100 * std::sqrt(squares / (count - 1) / count)) / 100;
    }
    return errors;
}

Pair Growth::levels(const Scales& scales, const Pair& radii) const {
    const std::vector<double> u = density(scales);
    Pair logits{};
    for (const std::size_t region : {0, 1}) {
        Pair bracket{-40, 30};
        for (int halving = 0; halving < 16; ++halving) {
            const double middle = logits.at(region) = std::midpoint(bracket[0], bracket[1]);
            const double level = 1 / (1 + std::exp(-middle));
            double measure = 0;
            for (std::size_t i = 0; i < u.size(); ++i) measure += u[i] > level ? nodes_[i].measure : 0;
            bracket.at(grid_.radius(measure) > radii.at(region) ? 0 : 1) = middle;
        }
    }
    return logits;
}

/// Newton's method on the logarithms of the scales, damped so that it is a descent where there is no root.
Scales solve_for(const Growth& growth, const Pair& radii) {
    constexpr double nudge = 0.1;
    constexpr double damping = 1e-3;
    const auto misfit = [&](const Pair& logs) {
        const Pair logits = growth.levels({std::exp(logs[0]), std::exp(logs[1])}, radii);
        return Pair{logits[0] - std::log(thresholds[0] / (1 - thresholds[0])),
                    logits[1] - std::log(thresholds[1] / (1 - thresholds[1]))};
    };
    const auto inner = [](const Pair& a, const Pair& b) { return a[0] * b[0] + a[1] * b[1]; };
    Pair logs{std::clamp(std::log(radii[0] * (radii[0] - radii[1]) / 3), least_logs[0], greatest_logs[0]), 2.2};
    Pair here = misfit(logs);
    for (int iteration = 0; iteration < 12 && inner(here, here) > 1e-3; ++iteration) {
        std::array<Pair, 2> slopes{misfit({logs[0] + nudge, logs[1]}), misfit({logs[0], logs[1] + nudge})};
        for (Pair& slope : slopes) slope = {(slope[0] - here[0]) / nudge, (slope[1] - here[1]) / nudge};
        const double a = inner(slopes[0], slopes[0]) + damping;
        const double b = inner(slopes[0], slopes[1]);
        const double c = inner(slopes[1], slopes[1]) + damping;
        const Pair step{(b * inner(slopes[1], here) - c * inner(slopes[0], here)) / (a * c - b * b),
                        (b * inner(slopes[0], here) - a * inner(slopes[1], here)) / (a * c - b * b)};
        double share = std::min({1.0, 0.8 / std::abs(step[0]), 0.4 / std::abs(step[1])});
        for (int tries = 0;; ++tries, share /= 3) {
            Pair trial{};
            for (const std::size_t k : {0, 1})
                trial.at(k) = std::clamp(logs.at(k) + share * step.at(k), least_logs.at(k), greatest_logs.at(k));
            if (const Pair there = misfit(trial); inner(there, there) < inner(here, here)) {
                logs = trial;
                here = there;
                break;
            }
            if (tries == 2) return {std::exp(logs[0]), std::exp(logs[1])};
        }
    }
    return {std::exp(logs[0]), std::exp(logs[1])};
}

}  // namespace

SizeFit fit_sizes(const Cells& cells) {
    const Grid& grid = cells.grid;
    const auto radius = [&](const Image& region) {
        return grid.radius(std::accumulate(region.begin(), region.end(), 0.0) * grid.measure());
    };
    const double whole = radius(cells.whole);
    // A rim of oedema that is thinner than a segmentation's errors would ask for a front sharper than the cells.
    const double core = std::min(radius(cells.core), std::max(whole - std::max(1.5, 0.08 * whole), whole / 2));
    const double side = whole / (grid.dimensions == 2 ? 20 : 10);
    const Growth growth(side > 1.2 * grid.spacing[0] ? cells.coarsened(side) : cells, whole);
    const Scales scales = solve_for(growth, {whole, core});
    return {scales, growth.standard_errors(scales)};
}

}  // namespace glioblastoma
