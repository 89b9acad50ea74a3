#include "jumps/inverse.hpp"

#include "jumps/evaluation.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace bbilo::jumps {
namespace {

constexpr double pi = std::numbers::pi;

/// The smooth piece of `e` that applies at a point: each switch in the unknown stays as it is there.
Expr piece_at(const Expr& e, const Symbol& unknown, const Point& near) {
    const Listing listing(e);
    std::vector<double> values;
    evaluate(listing, near, values);
    std::vector<Expr> pieces;
    std::vector<bool> varies;
    for (const auto& [expression, in] : listing.steps) {
        std::vector<Expr> x;
        x.reserve(in.size());
        for (const std::size_t i : in) x.push_back(pieces[i]);
        const double value = values[pieces.size()];
        varies.push_back(expression.symbol() == unknown ||
                         std::ranges::any_of(in, [&](std::size_t i) { return varies[i]; }));
        // clang-format off
        switch (varies.back() ? expression.node().op : Op::constant) {
            case Op::step: case Op::sign: case Op::floor: pieces.emplace_back(value); break;
            case Op::choose: pieces.push_back(varies[in[0]] ? x[values[in[0]] > 0 ? 1 : 2] : choose(x[0], x[1], x[2])); break;
            case Op::abs: pieces.push_back(values[in[0]] < 0 ? -x[0] : x[0]); break;
            case Op::min: case Op::max: pieces.push_back(x[value == values[in[0]] ? 0 : 1]); break;
            default: pieces.push_back(rebuild(expression.node(), std::move(x)));
        }
        // clang-format on
    }
    return pieces[listing.roots[0]];
}

/// What argument `k` of an operation must be for it to give `level`. That argument is near `value`.
std::optional<Expr> undone(const Expr::Node& node, std::size_t k, const Expr& level, double value) {
    const Expr& other = node.arguments[node.arguments.size() - 1 - k];
    const double half_turns = node.op == Op::sin ? std::round(value / pi) : std::floor(value / pi);
    const bool even = std::fmod(half_turns, 2) == 0;
    // clang-format off
    switch (node.op) {
        case Op::add: return level - other;
        case Op::subtract: return k == 0 ? level + other : other - level;
        case Op::multiply: return level / other;
        case Op::divide: return k == 0 ? level * other : other / level;
        case Op::pow: return k == 0 ? std::copysign(1, value) * pow(level, 1 / other) : log(level) / log(other);
        case Op::negate: return -level;
        case Op::sqrt: return level * level;
        case Op::exp: return log(level);
        case Op::log: return exp(level);
        case Op::log10: return pow(10, level);
        case Op::sin: return half_turns * pi + (even ? asin(level) : -asin(level));
        case Op::cos: return even ? half_turns * pi + acos(level) : (half_turns + 1) * pi - acos(level);
        default: return std::nullopt;
    }
    // clang-format on
}

}  // namespace

bool uses(const Expr& e, const Symbol& leaf) {
    return std::ranges::binary_search(symbols(e), leaf, std::less{});
}

Expr with(const Expr& e, const Symbol& leaf, const Expr& value) {
    return substitute(e, [&](const Symbol& other) { return other == leaf ? value : Expr(other); });
}

std::optional<Expr> solve_for(const Symbol& unknown, const Expr& e, double level, const Point& near) {
    std::optional<Expr> target = level;
    for (Expr rest = piece_at(e, unknown, near); target && !rest.symbol();) {
        const Expr::Node& node = rest.node();
        const auto& x = node.arguments;
        if (x.empty() || x.size() > 2) return std::nullopt;
        std::size_t k = uses(x[0], unknown) ? 0 : x.size() - 1;
        if (k == 1 || x.size() == 1 || !uses(x[1], unknown)) {
            target = undone(node, k, *target, value_of(x[k], near));
        } else if (node.op == Op::multiply && is_zero(*target)) {
            k = std::abs(value_of(x[0], near)) < std::abs(value_of(x[1], near)) ? 0 : 1;
        } else if (node.op == Op::multiply && is_zero(simplified(x[0] - x[1]))) {
            target = std::copysign(1, value_of(x[0], near)) * sqrt(*target);
        } else if (node.op != Op::divide || !is_zero(*target)) {
            const Expr slope = partial(rest, unknown);
            if (is_zero(slope) || uses(slope, unknown)) return std::nullopt;
            return (*target - with(rest, unknown, 0)) / slope;
        }
        rest = Expr(x[k]);
        if (rest.symbol() && rest.symbol() != unknown) return std::nullopt;
    }
    return target;
}

}  // namespace bbilo::jumps
