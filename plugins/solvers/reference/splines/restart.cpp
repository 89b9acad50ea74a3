// A crossing is one implicit Euler step, so short that it only straddles the cut. There the state before is u - h u_t,
// so the stepper that solves and differentiates any slab serves for join(after) = join(before) too.
#include "restart.hpp"

#include <cmath>

namespace bbilo::reference {
namespace {

double crossing_length(const Form& form) {
    const Coordinate time = form.time.value_or(Coordinate{});
    return 2e-14 * std::max(std::abs(time.lower), std::abs(time.upper));
}

std::vector<Block> blocks(const Form& form, const Grid& grid, const Components& components, double length) {
    const Coordinate time = form.time.value_or(Coordinate{});
    const auto on_side = [&](const Expr& join, double back) {
        return substitute(join, [&](const Symbol& leaf) {
            if (leaf == Symbol{Symbol::Kind::coordinate, time.index}) return Expr(leaf) - back;
            if (leaf.kind != Symbol::Kind::field) return Expr(leaf);
            const Expr value(components.of(leaf));
            return value - back * diff(value, time);
        });
    };
    std::vector<Block> result;
    for (std::size_t field = 0; field < form.orders.size(); ++field) {
        for (int order = 0; order < std::max(form.time_order(field), 1); ++order) {
            // A field without a time derivative is only a guess for the next step.
            const Expr join = form.time_order(field) > 0 ? form.timeline.joins[field][order]
                                                         : Expr(Symbol{Symbol::Kind::field, field});
            result.push_back(
                projection(form, grid, on_side(join, 0) - on_side(join, length), components.first(field) + order));
        }
    }
    return result;
}

}  // namespace

Restart::Restart(const Problem& problem, const Form& form, const Grid& grid)
    : length_(crossing_length(form)),
      components_(form, grid),
      stepper_(problem, components_.space(), blocks(form, grid, components_, length_), form.time, 1, 1),
      jacobian_(stepper_.equations().extents()) {
    const Coordinate time = form.time.value_or(Coordinate{});
    const std::vector<double> zeros(stepper_.size());
    for (const double share : form.timeline.cuts) {
        const double start = time.lower + share * time.length() - length_ / 2;
        crossings_.emplace(share, Crossing{stepper_.equations().slab(start, length_), zeros, zeros});
    }
    work_.fill(zeros);
}

bool Restart::solve(double share, std::span<double> state) {
    auto& [slab, before, after] = crossings_.at(share);
    components_.gather(state, before);
    stepper_.enter(slab, before);
    after = before;
    const bool solved = stepper_.newton(jacobian_, after, Stepper::Search::free);
    components_.scatter(after, state);
    return solved;
}

void Restart::linearise(double share) {
    const auto& [slab, before, after] = crossings_.at(share);
    stepper_.enter(slab, before);
    stepper_.evaluate(after);
    stepper_.factorise(jacobian_);
}

void Restart::pullback(double share, std::span<double> by_state, std::span<double> gradient) {
    linearise(share);
    auto& [by_stage, by_after, by_before] = work_;
    std::ranges::fill(by_stage, 0);
    std::ranges::fill(by_before, 0);
    components_.gather(by_state, by_after);
    stepper_.pullback(jacobian_, by_stage, by_after, by_before, gradient);
    components_.scatter(by_before, by_state);
}

void Restart::tangent(double share, std::span<const double> direction, std::span<double> state_change) {
    linearise(share);
    auto& [stage, after, before] = work_;
    components_.gather(state_change, before);
    stepper_.tangent(jacobian_, direction, before, stage, after);
    components_.scatter(after, state_change);
}

}  // namespace bbilo::reference
