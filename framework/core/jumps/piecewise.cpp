#include <bbilo/piecewise.hpp>

#include <algorithm>

namespace bbilo {

struct Piecewise::Parts {
    std::vector<Constraint> equations;
    std::vector<Constraint> conditions;
    std::vector<Field> fields;
    std::array<std::vector<double>, max_coordinates> cuts;
    std::array<std::vector<double>, max_coordinates> kinks;
    std::array<std::vector<double>, max_coordinates> initial_kinks;
    std::array<std::vector<Expr>, max_coordinates> joins;
};

Piecewise::Piecewise(const Problem& problem, std::span<const double> /*anchor*/, const Widening& /*widening*/) {
    const Model& model = problem.model;
    Parts parts{model.equations(), model.conditions(), model.fields()};
    for (const Interface& interface : model.interfaces()) parts.cuts[interface.coordinate].push_back(interface.position);
    std::vector<Order> highest(model.fields().size());
    for (const Constraint& equation : model.equations()) {
        for (const Symbol& sample : symbols(equation.residual, Symbol::Kind::field)) {
            for (std::size_t a = 0; a < max_coordinates; ++a)
                highest[sample.index][a] = std::max(highest[sample.index][a], sample.order[a]);
        }
    }
    for (std::size_t a = 0; a < model.coordinates().size(); ++a) {
        std::ranges::sort(parts.cuts[a]);
        for (std::size_t field = 0; field < highest.size(); ++field) {
            for (Symbol sample{Symbol::Kind::field, field}; sample.order[a] < highest[field][a]; ++sample.order[a])
                parts.joins[a].emplace_back(sample);
        }
    }
    parts_ = std::make_shared<const Parts>(std::move(parts));
}

const std::vector<Constraint>& Piecewise::equations() const {
    return parts_->equations;
}

const std::vector<Constraint>& Piecewise::conditions() const {
    return parts_->conditions;
}

const std::vector<Field>& Piecewise::fields() const {
    return parts_->fields;
}

const std::vector<double>& Piecewise::cuts(std::size_t coordinate) const {
    return parts_->cuts.at(coordinate);
}

const std::vector<double>& Piecewise::kinks(std::size_t coordinate) const {
    return parts_->kinks.at(coordinate);
}

const std::vector<double>& Piecewise::initial_kinks(std::size_t coordinate) const {
    return parts_->initial_kinks.at(coordinate);
}

const std::vector<Expr>& Piecewise::joins(std::size_t coordinate) const {
    return parts_->joins.at(coordinate);
}

bool Piecewise::widened() const {
    return false;
}

bool Piecewise::moves(std::size_t /*coordinate*/) const {
    return false;
}

bool Piecewise::moves() const {
    return false;
}

bool Piecewise::holds(std::span<const double> /*theta*/) const {
    return true;
}

Expr Piecewise::position(std::size_t coordinate) const {
    return Expr(Symbol{Symbol::Kind::coordinate, coordinate});
}

}  // namespace bbilo
