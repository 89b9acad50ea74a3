#include "start.hpp"

#include <utility>

namespace bbilo::reference {

Start::Unknowns::Unknowns(const Form& form) {
    for (std::size_t field = 0; field < form.orders.size(); ++field) {
        firsts.push_back(fields.size());
        fields.insert(fields.end(), std::max(form.time_order(field), 1), field);
    }
}

std::vector<Block> Start::blocks(const Problem& problem, const Form& form, const Grid& grid, double unguessed,
                                 const Unknowns& unknowns) {
    std::vector<Block> result;
    for (const Constraint& condition : form.initial) {
        std::size_t tested = 0;
        const Expr residual = substitute(condition.residual, [&](Symbol leaf) {
            if (leaf.kind != Symbol::Kind::field || !form.time) return Expr(leaf);
            tested = leaf.index = unknowns.firsts[leaf.index] + std::exchange(leaf.order[form.time->index], 0);
            return Expr(leaf);
        });
        result.push_back(projection(form, grid, residual, tested));
    }
    for (std::size_t field = 0; field < form.orders.size(); ++field) {
        if (form.time_order(field) > 0) continue;
        const std::size_t component = unknowns.firsts[field];
        const Expr guess = problem.model.fields()[field].guess.value_or(unguessed);
        result.push_back(projection(form, grid, Expr(Symbol{Symbol::Kind::field, component}) - guess, component));
    }
    return result;
}

Start::Start(const Problem& problem, const Form& form, const Grid& grid, double unguessed)
    : Start(problem, form, grid, unguessed, Unknowns(form)) {}

Start::Start(const Problem& problem, const Form& form, const Grid& grid, double unguessed, const Unknowns& unknowns)
    : space_(form, grid, unknowns.fields),
      stepper_(problem, space_, blocks(problem, form, grid, unguessed, unknowns), std::nullopt, 1, 0),
      jacobian_(stepper_.equations().extents()),
      places_(space_.size()),
      solution_(space_.size()),
      work_(space_.size()) {
    const Space fields = field_space(form, grid);
    for (std::size_t component = 0; component < unknowns.fields.size(); ++component) {
        const std::size_t field = unknowns.fields[component];
        const std::size_t level = component - unknowns.firsts[field];
        for (std::size_t i = 0; i < fields.columns(field).size(); ++i) {
            places_[space_.columns(component)[i]] = level * fields.size() + fields.columns(field)[i];
        }
    }
}

void Start::scatter(std::span<const double> values, std::span<double> state) const {
    std::ranges::fill(state, 0);
    for (std::size_t i = 0; i < places_.size(); ++i) state[places_[i]] = values[i];
}

bool Start::solve(std::span<const double> theta, std::span<double> state) {
    const Equations::Traits& traits = stepper_.equations().traits();
    if (!solved_ || traits.uncertain) {
        stepper_.equations().set_theta(theta);
        stepper_.enter(slab_, {});
        std::ranges::fill(solution_, traits.linear ? 0 : 1);
        solved_ = traits.linear || stepper_.newton(jacobian_, solution_, Stepper::Search::free);
        stepper_.evaluate(solution_);
        if (!factorised_ || !traits.linear || traits.uncertain_slopes) factorised_ = stepper_.factorise(jacobian_);
        solved_ = solved_ && factorised_ && stepper_.correct(jacobian_, solution_);
        if (traits.uncertain_slopes) stepper_.evaluate(solution_);
    }
    scatter(solution_, state);
    return solved_;
}

void Start::pullback(std::span<const double> by_state, std::span<double> gradient) {
    if (!stepper_.equations().traits().uncertain) return;
    for (std::size_t i = 0; i < places_.size(); ++i) work_[i] = by_state[places_[i]];
    stepper_.pullback(jacobian_, work_, {}, {}, gradient);
}

void Start::tangent(std::span<const double> direction, std::span<double> state_change) {
    std::ranges::fill(work_, 0);
    if (stepper_.equations().traits().uncertain) stepper_.tangent(jacobian_, direction, {}, work_, {});
    scatter(work_, state_change);
}

}  // namespace bbilo::reference
