#pragma once

#include <bbilo/model.hpp>

namespace bbilo {

/// The parts of a model, for the steps that turn it from what was stated into what solvers take.
struct ModelAccess {
    explicit ModelAccess(Model& model)
        : coordinates(model.coordinates_),
          fields(model.fields_),
          equations(model.equations_),
          conditions(model.conditions_),
          events(model.events_),
          derived(model.derived_),
          scope(model.scope_),
          before_start(model.before_start_),
          conditions_stated(model.conditions_stated_) {}

    /// Puts another expression in the place of each of the model's. Constraints are given as they were written.
    void replace(const std::function<Expr(const Expr&)>& by) const;

    static const auto& split_tables(const Model& model) { return model.split_tables_; }
    static const auto& values_before_start(const Model& model) { return model.before_start_; }

    std::vector<Coordinate>& coordinates;
    std::vector<Field>& fields;
    std::vector<Constraint>& equations;
    std::vector<Constraint>& conditions;
    std::vector<Event>& events;
    std::vector<Derived>& derived;
    Scope& scope;
    std::map<Symbol, Expr>& before_start;
    std::size_t& conditions_stated;
};

}  // namespace bbilo
