#include "start.hpp"

#include <utility>

namespace bbilo::reference {

namespace {

std::vector<std::size_t> fields_of_components(const Form& form) {
    std::vector<std::size_t> fields;
    for (std::size_t field = 0; field < form.orders.size(); ++field)
        fields.insert(fields.end(), std::max(form.time_order(field), 1), field);
    return fields;
}

std::vector<Block> blocks(const Form& form, const Grid& grid, double unguessed, const Components& components) {
    std::vector<Block> result;
    for (const Constraint& condition : form.initial) {
        std::size_t tested = 0;
        const Expr residual = substitute(condition.residual, [&](const Symbol& leaf) {
            if (leaf.kind != Symbol::Kind::field) return Expr(leaf);
            tested = components.of(leaf).index;
            return Expr(components.of(leaf));
        });
        result.push_back(projection(form, grid, residual, tested));
    }
    for (std::size_t field = 0; field < form.orders.size(); ++field) {
        if (form.time_order(field) > 0) continue;
        const std::size_t component = components.first(field);
        const Expr guess = form.fields[field].guess.value_or(unguessed);
        result.push_back(projection(form, grid, Expr(Symbol{Symbol::Kind::field, component}) - guess, component));
    }
    return result;
}

}  // namespace

Components::Components(const Form& form, const Grid& grid)
    : time_(form.time), fields_(fields_of_components(form)), space_(form, grid, fields_), places_(space_.size()) {
    const Space fields = field_space(form, grid);
    for (std::size_t component = 0; component < fields_.size(); ++component) {
        const std::size_t field = fields_[component];
        const std::size_t level = component - first(field);
        for (std::size_t i = 0; i < fields.columns(field).size(); ++i) {
            places_[space_.columns(component)[i]] = level * fields.size() + fields.columns(field)[i];
        }
    }
}

std::size_t Components::first(std::size_t field) const {
    return std::ranges::lower_bound(fields_, field) - fields_.begin();
}

Symbol Components::of(Symbol sample) const {
    sample.index = first(sample.index) + (time_ ? std::exchange(sample.order[time_->index], 0) : 0);
    return sample;
}

void Components::gather(std::span<const double> state, std::span<double> values) const {
    for (std::size_t i = 0; i < places_.size(); ++i) values[i] = state[places_[i]];
}

void Components::scatter(std::span<const double> values, std::span<double> state) const {
    std::ranges::fill(state, 0);
    for (std::size_t i = 0; i < places_.size(); ++i) state[places_[i]] = values[i];
}

Start::Start(const Problem& problem, const Form& form, const Grid& grid, double unguessed)
    : components_(form, grid),
      stepper_(problem, components_.space(), blocks(form, grid, unguessed, components_), std::nullopt, 1, 0),
      jacobian_(stepper_.equations().extents()),
      solution_(components_.space().size()),
      work_(solution_.size()) {}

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
    components_.scatter(solution_, state);
    return solved_;
}

void Start::pullback(std::span<const double> by_state, std::span<double> gradient) {
    if (!stepper_.equations().traits().uncertain) return;
    components_.gather(by_state, work_);
    stepper_.pullback(jacobian_, work_, {}, {}, gradient);
}

void Start::tangent(std::span<const double> direction, std::span<double> state_change) {
    std::ranges::fill(work_, 0);
    if (stepper_.equations().traits().uncertain) stepper_.tangent(jacobian_, direction, {}, work_, {});
    components_.scatter(work_, state_change);
}

}  // namespace bbilo::reference
