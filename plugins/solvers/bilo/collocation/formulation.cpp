#include "bilo/collocation/formulation.hpp"

#include <algorithm>
#include <numeric>

namespace bbilo {
namespace {

std::optional<std::size_t> marching_coordinate(const Model& model) {
    const auto time = model.time();
    if (!time) return std::nullopt;
    const double start = model.coordinates()[*time].lower;
    for (const Constraint& constraint : constraints_of(model)) {
        if (constraint.region[*time].value_or(start) != start) return std::nullopt;
        for (const Symbol& sample : symbols(constraint.residual, Symbol::Kind::field)) {
            if (sample.offset[*time] != 0) return std::nullopt;
        }
    }
    return time;
}

bool has_waves(const std::vector<Constraint>& equations, std::size_t time) {
    return std::ranges::any_of(equations, [&](const Constraint& equation) {
        const auto samples = symbols(equation.residual, Symbol::Kind::field);
        const auto in_space = [&](const Symbol& s) {
            return std::reduce(s.order.begin(), s.order.end()) - s.order[time];
        };
        const Symbol steepest = samples.empty() ? Symbol{} : std::ranges::max(samples, {}, in_space);
        // An equation of one sample only spreads a value.
        return samples.size() > 1 && in_space(steepest) > 0 && std::ranges::any_of(samples, [&](const Symbol& rate) {
                   const auto diffuses = [&](const Symbol& s) {
                       return s.index == rate.index && in_space(s) == in_space(steepest);
                   };
                   return rate.order[time] > 1 || (rate.order[time] == 1 && (in_space(steepest) % 2 == 1 ||
                                                                             std::ranges::none_of(samples, diffuses)));
               });
    });
}

}  // namespace

kinds::domain::Product domain_plugin(const Model& model) {
    return load_named<kinds::domain>({model.on_lattice() ? "lattice" : "box", {}}, Settings());
}

Residual::Residual(const Problem& problem, const Constraint& constraint, std::optional<std::size_t> across)
    : expression(constraint.residual),
      formula(problem, expression),
      region(constraint.region),
      label(constraint.label),
      across(across) {}

Formulation::Formulation(Method method, const std::vector<Constraint>& constraints, Outputs outputs)
    : method(std::move(method)), outputs(std::move(outputs)), domain(this->method.domain(problem().model, {})) {
    for (Constraint constraint : constraints) {
        constraint.residual = this->outputs.express(constraint.residual);
        add(constraint);
    }
}

Formulation::Formulation(Method method, std::vector<double> anchor, Widening widening)
    : method(std::move(method)),
      anchor(std::move(anchor)),
      widening(std::move(widening)),
      piecewise(Piecewise(problem(), this->anchor, this->widening)),
      time(marching_coordinate(problem().model)),
      carries_waves(time && has_waves(piecewise->equations(), *time)) {
    for (const Constraint& equation : piecewise->equations()) add(equation);
    for (const Constraint& condition : piecewise->conditions()) add(condition);
    Breaks cuts;
    for (const Coordinate& coordinate : problem().model.coordinates()) {
        // Slabs end at the cuts in time, so those make no regions.
        if (coordinate.index != time) cuts[coordinate.index] = piecewise->cuts(coordinate.index);
        for (const Expr& continuous : piecewise->joins(coordinate.index)) add_join(continuous, coordinate);
    }
    domain = this->method.domain(problem().model, cuts);
}

void Formulation::add(const Constraint& constraint) {
    residuals.push_back(std::make_shared<const Residual>(problem(), constraint));
}

void Formulation::add_join(const Expr& continuous, const Coordinate& across) {
    const Expr above = substitute(continuous, [&](Symbol leaf) {
        if (leaf.kind == Symbol::Kind::field) leaf.index += method.fields();
        if (leaf.kind == Symbol::Kind::coordinate && leaf.index == across.index) leaf = {Symbol::Kind::column, 0};
        return Expr(leaf);
    });
    const Constraint join{continuous - above, {}, "continuity along " + across.name};
    residuals.push_back(std::make_shared<const Residual>(problem(), join, across.index));
}

Formulation Formulation::at_rest(double level) const {
    // Too weak a pull to show against any other row, but enough to settle what those leave free.
    constexpr double pull = 1e-5;
    const Model& model = problem().model;
    Formulation rest = *this;
    rest.residuals.clear();
    std::vector<bool> guessed;
    for (const Field& field : piecewise.value().fields()) {
        const Expr u = field_sample(guessed.size());
        guessed.push_back(field.guess.has_value());
        if (field.guess) {
            rest.add({u - *field.guess, {}, "the guess"});
            continue;
        }
        for (const Coordinate& axis : model.coordinates()) {
            if (model.time() && axis.index != model.time()) continue;
            rest.add({axis.length() * diff(u, axis) + pull * (u - level), {}, "the start"});
            rest.add({axis.length() * diff(u, axis) - pull * (u - level), {}, "the start"});
            rest.add_join(u, axis);
        }
    }
    for (const Constraint& condition : piecewise.value().conditions()) {
        const auto samples = symbols(condition.residual, Symbol::Kind::field);
        const bool open = std::ranges::any_of(samples, [&](const Symbol& sample) { return !guessed[sample.index]; });
        if (open && (!time || condition.region[*time])) rest.add(condition);
    }
    return rest;
}

}  // namespace bbilo
