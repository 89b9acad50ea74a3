#include "balances/resolution.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace bbilo {
namespace {

using jumps::Interval;

// Shares of the whole range of a subexpression.
constexpr double hidden = 0.1;
constexpr double abrupt = 0.3;
constexpr double flat = 0.02;

constexpr double narrowest = 1e-9;
constexpr std::size_t most_breaks = 4000;
constexpr std::size_t most_tests = 100 * most_breaks;
constexpr int samples = 3;

class Inspector {
public:
    Inspector(std::span<const Expr> expressions, const Symbol& along, const Bounds& bounds)
        : listing_(expressions), values_(listing_.steps.size()), knots_(values_.size()) {
        std::vector<bool> known(values_.size(), true);
        std::vector<bool> varies(values_.size());
        for (std::size_t i = 0; i < values_.size(); ++i) {
            const auto& [expression, in] = listing_.steps[i];
            const auto leaf = expression.symbol();
            const auto bound = leaf ? bounds(*leaf) : Interval(expression.node().value);
            values_[i] = bound.value_or(0);
            known[i] = bound && std::ranges::all_of(in, [&](std::size_t j) { return known[j]; });
            varies[i] = leaf == along || std::ranges::any_of(in, [&](std::size_t j) { return varies[j]; });
            if (!known[i]) continue;
            if (expression.node().op == Op::call && in.size() == 1) knots_[i] = expression.node().primitive->knots();
            if (!in.empty()) values_[i] = bound_of(i);
            if (varies[i]) moving_.push_back(i);
        }
        for (const std::size_t i : moving_) ranges_.push_back(values_[i].most - values_[i].least);
    }

    /// True if, between two places, nothing hides and nothing changes by more than this share of its range.
    bool calm(double lower, double upper, double change) {
        lows_.assign(moving_.size(), {INFINITY, -INFINITY});
        highs_ = lows_;
        for (int n = 0; n < samples; ++n) {
            run(std::lerp(lower, upper, n / (samples - 1.0)));
            for (std::size_t k = 0; k < moving_.size(); ++k) {
                widen(lows_[k], values_[moving_[k]].least);
                widen(highs_[k], values_[moving_[k]].most);
            }
        }
        run({lower, upper});
        for (std::size_t k = 0; k < moving_.size(); ++k) {
            const Interval& whole = values_[moving_[k]];
            if (std::max(whole.most - highs_[k].most, lows_[k].least - whole.least) > hidden * ranges_[k]) return false;
            if (std::max(highs_[k].most - highs_[k].least, lows_[k].most - lows_[k].least) > change * ranges_[k])
                return false;
        }
        return true;
    }

private:
    static void widen(Interval& interval, double value) {
        interval = {std::fmin(interval.least, value), std::fmax(interval.most, value)};
    }

    /// A table's extremes lie at its rows.
    [[nodiscard]] Interval bound_of(std::size_t i) const {
        const Listing::Step& step = listing_.steps[i];
        Interval bound = jumps::apply(step, std::span<const Interval>(values_));
        const Interval& argument = values_[step.arguments.front()];
        auto knot = std::ranges::lower_bound(knots_[i], argument.least, {}, &Primitive::Knot::position);
        for (; knot != knots_[i].end() && knot->position <= argument.most; ++knot) {
            double value = 0;
            step.expression.node().primitive->evaluate(std::array{&knot->position}, {&value, 1});
            widen(bound, value);
        }
        return bound;
    }

    void run(const Interval& place) {
        for (const std::size_t i : moving_) values_[i] = listing_.steps[i].arguments.empty() ? place : bound_of(i);
    }

    Listing listing_;
    std::vector<Interval> values_;
    std::vector<std::vector<Primitive::Knot>> knots_;
    std::vector<std::size_t> moving_;  ///< The steps that are looked at
    std::vector<double> ranges_;
    std::vector<Interval> lows_;  ///< What each one's lower bound does over the samples
    std::vector<Interval> highs_;
};

}  // namespace

std::vector<double> resolving_breaks(std::span<const Expr> expressions, const Symbol& along, const Bounds& bounds) {
    const Interval whole = bounds(along).value();
    const double least = narrowest * (whole.most - whole.least);
    Inspector inspector(expressions, along, bounds);
    std::vector<double> breaks{whole.least};
    std::size_t tests = 0;
    for (std::vector<double> pending{whole.most}; !pending.empty();) {
        if (breaks.size() > most_breaks || ++tests > most_tests) return {};
        const double lower = breaks.back();
        const double upper = pending.back();
        if (upper - lower > least && !inspector.calm(lower, upper, abrupt)) {
            pending.push_back(std::midpoint(lower, upper));
            continue;
        }
        // Bisection leaves a trail of panels on its way to a feature, and the flat ones are joined again.
        if (breaks.size() > 1 && inspector.calm(breaks[breaks.size() - 2], upper, flat)) breaks.pop_back();
        breaks.push_back(upper);
        pending.pop_back();
    }
    return breaks;
}

}  // namespace bbilo
