#include "model/instance.hpp"

#include "expression/nonlocal.hpp"
#include "model/access.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {

Instance::Instance(const Model& stated, std::string experiment, std::vector<double> constants)
    : stated_(stated), experiment_(std::move(experiment)), constants_(std::move(constants)) {
    for (const auto& [name, split] : ModelAccess::split_tables(stated)) {
        const auto own = split.by_experiment.find(experiment_);
        if (own == split.by_experiment.end()) {
            throw InputError(split.place, fmt::format("the table {} has no rows for the experiment {}; add them",
                                                      quote(name), quote(experiment_)));
        }
        tables_[stated.scope().tables.at(name).get()] = own->second;
    }
}

Expr Instance::operator()(const Expr& e) const {
    if (constants_.empty() && tables_.empty()) return e;
    return rewrite(e, Listing::Form::written, [&](const Expr::Node& node, std::vector<Expr> arguments) -> Expr {
        if (node.op == Op::symbol && node.symbol.kind == Symbol::Kind::constant)
            return constants_.at(node.symbol.index);
        const auto own = tables_.find(node.primitive.get());
        return own == tables_.end() ? rebuild(node, std::move(arguments)) : call(own->second, std::move(arguments));
    });
}

Model Instance::model() const {
    Model model = stated_;
    const ModelAccess parts(model);
    const auto fill = [this](Expr& e) { e = (*this)(e); };
    for (auto* constraints : {&parts.equations, &parts.conditions}) {
        for (Constraint& constraint : *constraints) {
            if (constraint.written) fill(*constraint.written);
            constraint.residual = unmarked(constraint.written.value_or((*this)(constraint.residual)));
        }
    }
    for (Coordinate& coordinate : parts.coordinates) {
        if (coordinate.moving) std::ranges::for_each(*coordinate.moving, fill);
    }
    for (Field& field : parts.fields) {
        if (field.guess) fill(*field.guess);
    }
    std::erase_if(parts.events, [&](const Event& e) { return !e.experiment.empty() && e.experiment != experiment_; });
    for (Event& event : parts.events) {
        fill(event.time);
        for (auto& assignment : event.set) fill(assignment.value);
    }
    for (Derived& number : parts.derived) fill(number.value);
    for (auto& [name, entry] : parts.scope.names) fill(entry.value);
    for (auto& [axis, ends] : parts.scope.ends) std::ranges::for_each(ends, fill);
    for (auto& [name, table] : parts.scope.tables) {
        if (tables_.contains(table.get())) table = tables_.at(table.get());
    }
    return model;
}

bool differs_by_experiment(const Model& stated, const Expr& e) {
    return std::ranges::any_of(Listing(e).steps, [&](const Listing::Step& step) {
        const Expr::Node& node = step.expression.node();
        const auto is_called = [&](const auto& split) {
            return stated.scope().tables.at(split.first) == node.primitive;
        };
        return (node.op == Op::symbol && node.symbol.kind == Symbol::Kind::constant) ||
               std::ranges::any_of(ModelAccess::split_tables(stated), is_called);
    });
}

}  // namespace bbilo
