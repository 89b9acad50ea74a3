#pragma once

#include <bbilo/domain.hpp>

#include <boost/math/special_functions/legendre.hpp>

#include <algorithm>
#include <cmath>

// Quadrature on a box, as a product of rules along its axes.
namespace bbilo::domains {

struct Node {
    double position = 0;
    double weight = 0;
};
using Line = std::vector<Node>;

/// The Gauss-Legendre rules on [0, 1], by their count of points.
class GaussRules {
public:
    static constexpr std::size_t most_points = 24;

    GaussRules() : rules_(most_points + 1) {
        for (int n = 1; n <= static_cast<int>(most_points); ++n) {
            for (const double x : boost::math::legendre_p_zeros<double>(n)) {  // Those that are not negative
                const double slope = boost::math::legendre_p_prime(n, x);
                const double weight = 1 / ((1 - x * x) * slope * slope);
                rules_[n].push_back({(1 + x) / 2, weight});
                if (x > 0) rules_[n].push_back({(1 - x) / 2, weight});
            }
            std::ranges::sort(rules_[n], {}, &Node::position);
        }
    }

    /// From `lower` to `upper`, in parts between the kinks. A short part has fewer points, but never under three.
    [[nodiscard]] Line along(double lower, double upper, std::size_t order, std::span<const double> kinks) const {
        if (lower == upper) return {{lower, 1}};
        const double hair = 1e-9 * (upper - lower);
        auto kink = std::ranges::upper_bound(kinks, lower + hair);
        Line line;
        for (double from = lower; from < upper;) {
            const double to = kink != kinks.end() && *kink < upper - hair ? *kink++ : upper;
            const double share = (to - from) / (upper - lower);
            const auto wanted = static_cast<std::size_t>(std::ceil(order * std::sqrt(share) - 1e-9));
            for (const auto& [position, weight] :
                 rules_[std::min({std::max<std::size_t>(wanted, 3), order, most_points})])
                line.push_back({from + (to - from) * position, share * weight});
            from = to;
        }
        return line;
    }

private:
    std::vector<Line> rules_;
};

inline Box bounds_of(const Model& model) {
    Box bounds;
    for (const Coordinate& coordinate : model.coordinates()) {
        bounds.lower[coordinate.index] = coordinate.lower;
        bounds.upper[coordinate.index] = coordinate.upper;
    }
    return bounds;
}

/// Every combination of the lines' nodes, with the first axis changing fastest. They span `box`, within `bounds`.
inline Quadrature tensor_rule(std::span<const Line> lines, const Box& box, const Box& bounds) {
    Quadrature rule{{1}};
    for (const Line& line : lines) rule.points.count *= line.size();
    rule.weights.assign(rule.points.count, 1);
    Offset normal{};
    std::size_t stride = 1;
    for (std::size_t a = 0; a < lines.size(); stride *= lines[a++].size()) {
        auto& values = rule.points.coordinates.emplace_back(rule.points.count);
        for (std::size_t i = 0; i < rule.points.count;) {
            for (const Node& node : lines[a]) {
                for (const std::size_t end = i + stride; i < end; ++i) {
                    values[i] = node.position;
                    rule.weights[i] *= node.weight;
                }
            }
        }
        if (box.flat(a)) normal[a] = box.lower[a] == bounds.lower[a] ? -1 : 1;
    }
    if (normal != Offset{}) rule.normals.assign(rule.points.count, normal);
    return rule;
}

}  // namespace bbilo::domains
