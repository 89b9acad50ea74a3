#include "jumps/evaluation.hpp"

#include "expression/arithmetic.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

namespace bbilo::jumps {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double pi = std::numbers::pi;

Interval everything() {
    return {-infinity, infinity};
}

/// What is undefined is left out.
Interval hull(const Interval& a, const Interval& b) {
    return {std::fmin(a.least, b.least), std::fmax(a.most, b.most)};
}

Interval monotone(Op op, const Interval& a) {
    return hull(compute(op, a.least, 0, 0), compute(op, a.most, 0, 0));
}

Interval within(const Interval& a, double least, double most) {
    if (a.most < least || a.least > most) return std::nan("");
    return {std::max(a.least, least), std::min(a.most, most)};
}

Interval magnitude(const Interval& a) {
    const Interval ends = monotone(Op::abs, a);
    return a.least < 0 && a.most > 0 ? Interval(0, ends.most) : ends;
}

Interval product(const Interval& a, const Interval& b) {
    return hull(hull(a.least * b.least, a.least * b.most), hull(a.most * b.least, a.most * b.most));
}

Interval reciprocal(const Interval& a) {
    if (a.least < 0 && a.most > 0) return everything();
    return {a.most == 0 ? -infinity : 1 / a.most, a.least == 0 ? infinity : 1 / a.least};
}

/// True if the interval holds `place` plus some multiple of `period`.
bool meets(const Interval& a, double place, double period) {
    return std::floor((a.most - place) / period) >= std::ceil((a.least - place) / period);
}

Interval wave(Op op, const Interval& a, double crest) {
    const Interval ends = monotone(op, a);
    return {meets(a, crest + pi, 2 * pi) ? -1 : ends.least, meets(a, crest, 2 * pi) ? 1 : ends.most};
}

Interval power(const Interval& base, const Interval& exponent) {
    const auto of_positive = [&](const Interval& a) {
        return monotone(Op::exp, product(exponent, monotone(Op::log, within(a, 0, infinity))));
    };
    const bool whole = exponent.least == exponent.most && exponent.least == std::round(exponent.least);
    if (!whole) return of_positive(base);
    const Interval mirrored = of_positive(monotone(Op::negate, base));
    return hull(of_positive(base), std::fmod(exponent.least, 2) == 0 ? mirrored : monotone(Op::negate, mirrored));
}

/// A table is only ever asked about one of its pieces, which a few points describe.
Interval sampled(const Primitive& function, const Interval& a) {
    std::array<double, 9> points{};
    std::array<double, points.size()> values{};
    for (std::size_t i = 0; i < points.size(); ++i) {
        points[i] = std::lerp(a.least, a.most, static_cast<double>(i) / (points.size() - 1));
    }
    function.evaluate(std::array<const double*, 1>{points.data()}, values);
    Interval result = values[0];
    for (const double value : values) result = hull(result, value);
    return result;
}

}  // namespace

double apply(const Listing::Step& step, std::span<const double> values) {
    const auto& [expression, in] = step;
    const Expr::Node& node = expression.node();
    if (node.op != Op::call) return compute(node.op, values[in[0]], values[in[in.size() / 2]], values[in.back()]);
    std::vector<const double*> arguments(in.size());
    std::ranges::transform(in, arguments.begin(), [&](std::size_t i) { return &values[i]; });
    double result = 0;
    node.primitive->evaluate(arguments, {&result, 1});
    return result;
}

Interval apply(const Listing::Step& step, std::span<const Interval> values) {
    const auto& [expression, in] = step;
    const Interval& a = values[in[0]];
    const Interval& b = values[in[in.size() / 2]];
    const Interval& c = values[in.back()];
    // clang-format off
    switch (const Op op = expression.node().op) {
        case Op::call: return in.size() == 1 ? sampled(*expression.node().primitive, a) : everything();
        case Op::add: return {a.least + b.least, a.most + b.most};
        case Op::subtract: return {a.least - b.most, a.most - b.least};
        case Op::multiply: return in[0] == in[1] ? product(magnitude(a), magnitude(a)) : product(a, b);
        case Op::divide: return product(a, reciprocal(b));
        case Op::pow: return power(a, b);
        case Op::min: return {std::min(a.least, b.least), std::min(a.most, b.most)};
        case Op::max: return {std::max(a.least, b.least), std::max(a.most, b.most)};
        case Op::atan2: return {-pi, pi};
        case Op::choose: return a.least > 0 ? b : a.most > 0 ? hull(b, c) : c;
        case Op::sin: return wave(op, a, pi / 2);
        case Op::cos: return wave(op, a, 0);
        case Op::tan: return meets(a, pi / 2, pi) ? everything() : monotone(op, a);
        case Op::abs: case Op::cosh: return monotone(op, magnitude(a));
        case Op::log: case Op::log10: case Op::sqrt: return monotone(op, within(a, 0, infinity));
        case Op::log1p: return monotone(op, within(a, -1, infinity));
        case Op::asin: case Op::acos: return monotone(op, within(a, -1, 1));
        default: return monotone(op, a);
    }
    // clang-format on
}

}  // namespace bbilo::jumps
