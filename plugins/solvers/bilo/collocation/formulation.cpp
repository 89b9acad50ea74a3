#include "bilo/collocation/formulation.hpp"

#include "geometry/boundary.hpp"

#include <algorithm>
#include <numeric>
#include <set>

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

/// Of the fields of fewer coordinates. Least squares must be told: nothing else would stop such a field from taking
/// another value in a thin layer, at the very place where it is read.
std::vector<Symbol> vanishing_slopes(const Model& model) {
    std::set<Symbol> slopes;
    for (const Constraint& constraint : constraints_of(model)) {
        for (const Symbol& sample : symbols(constraint.residual, Symbol::Kind::field)) {
            for (const Coordinate& axis : model.coordinates()) {
                Symbol slope{Symbol::Kind::field, sample.index};
                slope.order[axis.index] = 1;
                if (!sample.varies_along(axis.index)) slopes.insert(slope);
            }
        }
    }
    return {slopes.begin(), slopes.end()};
}

bool follows_from(const std::vector<Symbol>& vanishing, const Constraint& equation) {
    const auto sample = equation.residual.symbol();
    return sample && std::ranges::any_of(vanishing, [&](const Symbol& slope) {
               return slope.index == sample->index && std::ranges::equal(slope.order, sample->order, std::less_equal());
           });
}

}  // namespace

kinds::domain::Product domain_plugin(const Model& model) {
    return load_named<kinds::domain>({model.on_lattice() ? "lattice"
                                      : model.geometry() ? "shapes"
                                                         : "box",
                                      {}},
                                     Settings());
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
      markers(problem().model),
      time(marching_coordinate(problem().model)),
      carries_waves(time && has_waves(piecewise->equations(), *time)) {
    const std::vector<Symbol> flat = vanishing_slopes(problem().model);
    for (const Constraint& equation : piecewise->equations()) {
        if (!follows_from(flat, problem().model.equations()[&equation - piecewise->equations().data()])) add(equation);
    }
    lumped.resize(this->method.fields());
    for (const Symbol& slope : flat) lumped[slope.index] = true;
    for (const Symbol& slope : flat) add({Expr(slope), {}, "the field " + problem().model.fields()[slope.index].name});
    for (const Constraint& condition : piecewise->conditions()) add_condition(condition);
    add_interface_joins();
    Breaks cuts;
    for (const Coordinate& coordinate : problem().model.coordinates()) {
        // Slabs end at the cuts in time, so those make no regions.
        if (coordinate.index != time) cuts[coordinate.index] = piecewise->cuts(coordinate.index);
        for (const Expr& continuous : piecewise->joins(coordinate.index)) add_join(continuous, coordinate);
    }
    for (const Symbol& slope : flat) {
        const Coordinate& across =
            problem().model.coordinates()[std::ranges::find(slope.order, 1) - slope.order.begin()];
        const auto is_value = [&](const Expr& join) { return join.symbol() == field_sample(slope.index).symbol(); };
        if (across.index != time && std::ranges::none_of(piecewise->joins(across.index), is_value))
            add_join(field_sample(slope.index), across);
    }
    domain = this->method.domain(problem().model, cuts);
}

bool Formulation::determines_lumped(const Residual& residual) const {
    const auto is_lumped = [&](const Symbol& sample) {
        return !lumped.empty() && lumped[sample.index % lumped.size()];
    };
    const auto is_own = [&](const Symbol& sample) {
        return is_lumped(sample) && (sample.order != Order{} || method.model().fields()[sample.index].auxiliary);
    };
    const auto& samples = residual.formula.samples();
    return std::ranges::all_of(samples, is_lumped) ||
           (residual.region != Region{} && std::ranges::any_of(samples, is_own));
}

void Formulation::add(const Constraint& constraint) {
    residuals.push_back(std::make_shared<const Residual>(
        problem(), Constraint{markers.in_columns(constraint.residual), constraint.region, constraint.label}));
}

/// It must be one of `piecewise`'s own.
void Formulation::add_condition(const Constraint& condition) {
    const Geometry* geometry = problem().model.geometry().get();
    if (!geometry || !geometry::on_boundary(*geometry, condition)) return add(condition);
    Residual residual(problem(), {markers.in_columns(condition.residual), {}, condition.label});
    residual.condition = &condition - piecewise.value().conditions().data();
    residuals.push_back(std::make_shared<const Residual>(std::move(residual)));
}

void Formulation::add_interface_joins() {
    const Model& model = problem().model;
    if (!model.geometry() || model.geometry()->partition().regions.size() == 1) return;
    for (const Expr& continuous : interface_joins(model, piecewise.value().equations())) {
        const Expr own = markers.in_columns(continuous);
        Residual join(problem(), {own - markers.from_across(own), {}, "continuity between regions"});
        join.on_interfaces = true;
        residuals.push_back(std::make_shared<const Residual>(std::move(join)));
    }
}

void Formulation::add_join(const Expr& continuous, const Coordinate& across) {
    const Expr below = markers.in_columns(continuous);
    // A join's points stand a hair below the face, and an unknown function is read at them.
    const double past_face = 3e-10 * across.length() + 1e-14 * std::max(std::abs(across.lower), std::abs(across.upper));
    const Expr above = substitute(below, [&](Symbol leaf) {
        if (leaf.kind == Symbol::Kind::field) leaf.index += method.fields();
        if (leaf.kind == Symbol::Kind::function) leaf.offset[across.index] += past_face;
        if (leaf.kind == Symbol::Kind::coordinate && leaf.index == across.index) leaf = {Symbol::Kind::column, 0};
        return Expr(leaf);
    });
    const Constraint join{below - above, {}, "continuity along " + across.name};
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
        if (open && (!time || condition.region[*time])) rest.add_condition(condition);
    }
    return rest;
}

}  // namespace bbilo
