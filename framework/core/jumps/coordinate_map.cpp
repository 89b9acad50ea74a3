#include "jumps/coordinate_map.hpp"

#include "jumps/line.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::jumps {
namespace {

/// A layer that has shrunk to this share of its thickness at the anchor has closed.
constexpr double least_stretch = 1e-6;

/// `value(i)` where x lies in segment i, by a balanced tree, so that a derivative in one pin is short.
template <typename Start, typename Value>
Expr by_segment(const Expr& x, std::size_t first, std::size_t end, Start start, Value value) {
    if (end - first == 1) return value(first);
    const std::size_t middle = (first + end) / 2;
    return choose(start(middle) - x, by_segment(x, first, middle, start, value),
                  by_segment(x, middle, end, start, value));
}

}  // namespace

CoordinateMap::CoordinateMap(const Coordinate& coordinate, std::span<const double> anchor)
    : coordinate_(coordinate),
      elsewhere_(anchor.begin(), anchor.end()),
      pins_{{coordinate.lower, coordinate.lower}, {coordinate.upper, coordinate.upper}} {
    for (std::size_t i = 0; i < anchor.size(); ++i) {
        elsewhere_[i] += 1e-3 * (2 + std::sin(static_cast<double>(i))) * (anchor[i] == 0 ? 1 : anchor[i]);
    }
}

bool CoordinateMap::pin(double at, const Expr& motion) {
    const double tolerance = 8 * resolution(coordinate_);
    const auto near = pins_.lower_bound(at - tolerance);
    if (near != pins_.end() && near->first <= at + tolerance) {
        return std::abs(value_at(near->second, elsewhere_) - value_at(motion, elsewhere_)) <= 2 * tolerance;
    }
    pins_.emplace(at, motion.constant() ? Expr(at) : motion);
    return true;
}

bool CoordinateMap::moves() const {
    return std::ranges::any_of(pins_, [](const auto& pin) { return !pin.second.constant(); });
}

std::vector<CoordinateMap::Segment> CoordinateMap::segments() const {
    std::vector<Segment> result;
    for (auto pin = pins_.begin(), next = std::next(pin); next != pins_.end(); ++pin, ++next) {
        const Expr stretch = (next->second - pin->second) / (next->first - pin->first);
        if (result.empty() || !stretch.constant() || !result.back().stretch.constant())
            result.push_back({pin->first, pin->second, stretch});
    }
    return result;
}

Expr CoordinateMap::user() const {
    const auto all = segments();
    const Expr x = coordinate_;
    return by_segment(
        x, 0, all.size(), [&](std::size_t i) { return Expr(all[i].at); },
        [&](std::size_t i) {
            return all[i].stretch.constant() ? x : all[i].motion + all[i].stretch * (x - all[i].at);
        });
}

Expr CoordinateMap::stretch() const {
    const auto all = segments();
    return by_segment(
        coordinate_, 0, all.size(), [&](std::size_t i) { return Expr(all[i].at); },
        [&](std::size_t i) { return all[i].stretch; });
}

Expr CoordinateMap::mapped() const {
    const auto all = segments();
    const Expr x = coordinate_;
    return by_segment(
        x, 0, all.size(), [&](std::size_t i) { return all[i].motion; },
        [&](std::size_t i) {
            return all[i].stretch.constant() ? x : all[i].at + (x - all[i].motion) / all[i].stretch;
        });
}

std::vector<Expr> CoordinateMap::guards() const {
    std::vector<Expr> result;
    for (const Segment& segment : segments()) {
        if (!segment.stretch.constant()) result.push_back(segment.stretch - least_stretch);
    }
    return result;
}

Mapping::Mapping(std::span<const CoordinateMap> maps) {
    for (std::size_t a = 0; a < maps.size(); ++a) {
        if (maps[a].moves()) users_[a] = maps[a].user();
        stretches_[a] = maps[a].stretch();
    }
}

Expr Mapping::leaf(const Symbol& symbol) const {
    if (symbol.kind == Symbol::Kind::coordinate) return users_[symbol.index].value_or(Expr(symbol));
    Expr sample(symbol);
    for (std::size_t a = 0; a < max_coordinates && symbol.kind == Symbol::Kind::field; ++a) {
        if (!users_[a] || symbol.order[a] == 0) continue;
        const Expr stretch =
            symbol.offset[a] == 0 ? stretches_[a] : shift(stretches_[a], coordinate_leaf(a), symbol.offset[a]);
        sample = sample * pow(stretch, -symbol.order[a]);
    }
    return sample;
}

Expr Mapping::operator()(const Expr& written) const {
    if (std::ranges::none_of(users_, [](const auto& user) { return user.has_value(); })) return written;
    const Listing listing(written, Listing::Form::written);
    std::vector<Expr> results;
    for (const auto& [expression, in] : listing.steps) {
        const Expr::Node& node = expression.node();
        std::vector<Expr> x;
        x.reserve(in.size());
        for (const std::size_t i : in) x.push_back(results[i]);
        const Expr result = node.op == Op::symbol ? leaf(node.symbol) : rebuild(node, std::move(x));
        results.push_back(node.op == Op::derivative ? result / stretches_[node.symbol.index] : result);
    }
    return results[listing.roots[0]];
}

}  // namespace bbilo::jumps
