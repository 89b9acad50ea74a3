// "Depth" is the number of e-foldings by which a function has died away from the middle of its feature.
#include "jumps/profiles.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::jumps {
namespace {

/// Wider than this share of the axis, a feature cannot hide from any first grid.
constexpr double narrow_share = 1.0 / 20;

/// The depths of the two flanks: a few Gauss points see all down to the first, and past the second nothing is left.
constexpr double core_depth = 4;
constexpr double tail_depth = 20;

/// A long tail is cut at distances in this ratio.
constexpr double tail_ratio = 6;

/// Below this an exponential is rounding beside 1, and its peak lies outside the domain.
constexpr double least_exponent = -36;

/// One side of a feature: a stretch, and the argument's value at the middle.
struct Side {
    Line::Stretch stretch;
    Line::End middle;
    double sign = 1;       ///< Of the argument of a front
    bool crosses = false;  ///< The middle lies where the argument passes a value
};

double level_at(const Profile& profile, const Side& side, double depth) {
    if (profile.kind == Profile::Kind::front) return side.middle.value + side.sign * profile.unit * depth / 2;
    if (profile.kind == Profile::Kind::decay) return side.middle.value - depth;
    return side.middle.value * std::exp(-depth / profile.unit);
}

std::vector<Side> sides_of(const Line& line, const Line::Stretch& stretch, const Profile& profile) {
    const auto& [a, b] = stretch;
    if (profile.kind == Profile::Kind::decay) {
        const Line::End& top = a.value > b.value ? a : b;
        // An exponential that is cut off, as in step(t - 1)*exp(1 - t), starts where it is about 1.
        const auto start = top.turns || top.value <= 0 ? std::nullopt : line.crossing(stretch, 0);
        if (start) return {{stretch, {*start, 0}, 1, true}};
        return top.turns || (top.value > least_exponent && top.value <= 0) ? std::vector<Side>{{stretch, top}}
                                                                           : std::vector<Side>{};
    }
    const bool from_least = profile.kind == Profile::Kind::front || profile.unit < 0;
    const auto zero = line.crossing(stretch, 0);
    if (zero && from_least) return {{stretch, {*zero, 0}, 1, true}, {stretch, {*zero, 0}, -1, true}};
    if (zero) return {{stretch, a}, {stretch, b}};
    const Line::End& middle = (std::abs(a.value) < std::abs(b.value)) == from_least ? a : b;
    if (profile.kind == Profile::Kind::front && std::abs(middle.value) > profile.unit * tail_depth / 2 &&
        !profile.long_tail)
        return {};
    return {{stretch, middle, std::copysign(1, middle.value)}};
}

/// Cuts from `start` towards `end` at growing distances, for as long as the cells are narrow.
void grade(double start, double end, double width, const Coordinate& coordinate, std::vector<Flank>& flanks) {
    const double reach = std::min(std::abs(end - start), tail_ratio * narrow_share * coordinate.length());
    for (double distance = width; distance < reach; distance *= tail_ratio) {
        flanks.push_back({start + std::copysign(distance, end - start), distance / 2});
    }
}

std::optional<Plane> plane_of(const Line& line, const Side& side, const Profile& profile,
                              const Coordinate& coordinate) {
    const auto place = [&](double depth) { return line.crossing(side.stretch, level_at(profile, side, depth)); };
    Plane plane{coordinate.index, side.middle.x};
    if (profile.kind == Profile::Kind::power && side.middle.value == 0)
        return profile.unit < 0 ? std::optional(plane) : std::nullopt;
    const auto edge = place(1);
    if (!edge) return std::nullopt;
    const double per_depth = std::abs(level_at(profile, side, 1.5) - level_at(profile, side, 0.5));
    plane.width = std::max(core_depth * per_depth / std::abs(line.slope(*edge)), 0.0);
    if (*edge == plane.position) plane.width = std::min(resolution(coordinate), plane.width);
    if (!(plane.width < narrow_share * coordinate.length())) return std::nullopt;
    if (plane.width < least_width(coordinate) && profile.kind == Profile::Kind::power) return plane;  // A pole

    // Behind a flat top, the edge is what is narrow.
    const bool flat = std::abs(*edge - plane.position) > 2 * plane.width;
    if (flat) {
        for (const double depth : {std::exp(-tail_depth), std::exp(-core_depth)}) {
            if (const auto x = place(depth)) plane.flanks.push_back({*x, std::abs(*x - *edge) / 3});
        }
    }
    const double start = flat ? *edge : plane.position;
    if (profile.long_tail) {
        const bool rightwards =
            *edge > plane.position || (*edge == plane.position && (side.sign > 0) == (line.slope(*edge) > 0));
        const auto end = profile.kind == Profile::Kind::front ? std::nullopt : place(tail_depth);
        grade(start, end.value_or(side.stretch[rightwards ? 1 : 0].x), std::max(plane.width, least_width(coordinate)),
              coordinate, plane.flanks);
        return plane;
    }
    // A pulse is as tall as it is narrow, and the wide cell beyond it must not see its foot.
    const double narrowness = coordinate.length() / std::max(plane.width, least_width(coordinate));
    for (const double depth : {core_depth, tail_depth + std::log(narrow_share * narrowness)}) {
        if (const auto x = place(depth)) plane.flanks.push_back({*x, std::abs(*x - start) / 3});
    }
    return plane;
}

}  // namespace

std::optional<Profile> profile_of(Op op) {
    using enum Profile::Kind;
    // clang-format off
    switch (op) {
        case Op::tanh: return Profile{front, 1};
        case Op::sigmoid: case Op::softplus: case Op::cosh: return Profile{front, 2};
        case Op::erf: case Op::erfc: return Profile{front, 0.5};
        case Op::atan: return Profile{front, 1, true};
        case Op::exp: return Profile{decay};
        case Op::divide: return Profile{power, -1, true};
        default: return std::nullopt;
    }
    // clang-format on
}

std::vector<Narrow> narrow_places(const Line& argument, const Profile& profile, const Coordinate& coordinate) {
    std::vector<Narrow> places;
    for (const Line::Stretch& stretch : argument.stretches()) {
        for (const Side& side : sides_of(argument, stretch, profile)) {
            auto plane = plane_of(argument, side, profile, coordinate);
            if (!plane) continue;
            plane->follows = !side.crosses && !side.middle.turns;
            places.push_back({std::move(*plane), side.crosses ? std::optional(side.middle.value) : std::nullopt});
        }
    }
    return places;
}

}  // namespace bbilo::jumps
