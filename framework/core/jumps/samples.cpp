#include "jumps/samples.hpp"

#include "jumps/evaluation.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace bbilo::jumps {
namespace {

constexpr std::size_t sample_count = 48;

/// A square root's branch ends this far from its limit when its argument is a rounding from zero.
constexpr double continuous_within = 1e-6;

/// A number in [0, 1), from a sequence that is different for each leaf and starts with both ends.
double share(const Symbol& leaf, std::size_t index) {
    if (index < 2) return static_cast<double>(index);
    double seed = 2 + 5.0 * static_cast<double>(leaf.index) + static_cast<double>(leaf.kind);
    for (const int order : leaf.order) seed = seed * 1.7 + order;
    return std::fmod(static_cast<double>(index) * std::sqrt(seed), 1);
}

Point between(Point a, Point b, double share) {
    return
        [a = std::move(a), b = std::move(b), share](const Symbol& leaf) { return std::lerp(a(leaf), b(leaf), share); };
}

}  // namespace

Samples::Samples(const Problem& problem, const Region& region, std::span<const double> anchor,
                 const std::vector<Range>& fields)
    : problem_(problem), region_(region), anchor_(anchor), fields_(fields) {}

Range Samples::range(const Symbol& leaf) const {
    const auto& coordinates = problem_.model.coordinates();
    if (leaf.kind == Symbol::Kind::parameter) return {anchor_[leaf.index], anchor_[leaf.index]};
    if (leaf.kind == Symbol::Kind::coordinate) {
        const auto& fixed = region_[leaf.index];
        return {fixed.value_or(coordinates[leaf.index].lower), fixed.value_or(coordinates[leaf.index].upper)};
    }
    const Range values =
        leaf.kind == Symbol::Kind::field && leaf.index < fields_.size() ? fields_[leaf.index] : Range{-1, 1};
    if (leaf.order == Order{}) return values;
    double slope = values.most - values.least;
    for (const Coordinate& coordinate : coordinates)
        slope /= std::pow(coordinate.length(), leaf.order[coordinate.index]);
    return {-slope, slope};
}

Point Samples::point(std::size_t index) const {
    return [this, index](const Symbol& leaf) {
        const auto [least, most] = range(leaf);
        return std::lerp(least, most, share(leaf, index));
    };
}

// Parameters move a little, because two of them often start out equal. Later points try fields of any size.
Point Samples::wild_point(std::size_t index) const {
    return [this, index, plain = point(index)](const Symbol& leaf) {
        const double z = 2 * share(leaf, index + 2) - 1;
        if (leaf.kind == Symbol::Kind::parameter) return plain(leaf) + 0.01 * z * (plain(leaf) == 0 ? 1 : plain(leaf));
        return leaf.kind == Symbol::Kind::coordinate || index < sample_count ? plain(leaf) : 1e-4 * std::sinh(25 * z);
    };
}

double Samples::spread(const Expr& e) const {
    const Listing listing(e);
    std::vector<double> values;
    std::vector<double> seen;
    for (std::size_t i = 0; i < sample_count; ++i) {
        evaluate(listing, point(i), values);
        if (std::isfinite(values[listing.roots[0]])) seen.push_back(values[listing.roots[0]]);
    }
    if (seen.empty()) return 1;
    const auto [least, most] = std::ranges::minmax(seen);
    return most > least ? most - least : most != 0 ? std::abs(most) : 1;
}

Samples::Passage Samples::passage(const Expr& g, const Expr& above, const Expr& below) const {
    const Listing listing(std::array{g, above, below});
    std::vector<double> values;
    const auto at = [&](const Point& place) {
        evaluate(listing, place, values);
        return std::array{values[listing.roots[0]], values[listing.roots[1]], values[listing.roots[2]]};
    };
    Passage result;
    std::array<Point, 2> sides;
    double size = 0;
    for (std::size_t i = 2; i < 2 * sample_count && (i < sample_count || !sides[0] || !sides[1]); ++i) {
        const auto there = at(wild_point(i));
        const std::size_t side = there[0] > 0 ? 0 : 1;
        if (!std::isfinite(there[0]) || !std::isfinite(there[1 + side])) continue;
        if (!std::isfinite(there[2 - side])) result.extends.at(1 - side) = false;
        if (!sides.at(side)) sides.at(side) = wild_point(i);
        if (i < sample_count) size = std::max(size, std::abs(there[1 + side]));
    }
    if (!sides[0] || !sides[1]) return result;
    std::array<double, 2> ends{0, 1};
    for (int i = 0; i < 60; ++i) {
        const double middle = std::midpoint(ends[0], ends[1]);
        ends.at(at(between(sides[0], sides[1], middle))[0] > 0 ? 0 : 1) = middle;
    }
    result.near = between(sides[0], sides[1], ends[0]);
    const double gap = at(result.near)[1] - at(between(sides[0], sides[1], ends[1]))[2];
    result.jumps = !(std::abs(gap) <= continuous_within * size);
    return result;
}

}  // namespace bbilo::jumps
