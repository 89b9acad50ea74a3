#pragma once

#include <bbilo/basis.hpp>
#include <bbilo/piecewise.hpp>
#include <bbilo/tuning.hpp>

#include "bilo/collocation/affine.hpp"
#include "bilo/collocation/cut_cells.hpp"
#include "neural/outputs.hpp"

namespace bbilo {

/// What every head of one run has in common.
struct Method {
    const Problem* problem = nullptr;
    Optimizer optimizer;
    kinds::domain::Product domain;
    bool differences = false;  ///< The residuals' derivatives are finite differences
    std::uint64_t seed = 0;

    [[nodiscard]] const Model& model() const { return problem->model; }
    [[nodiscard]] std::size_t fields() const { return model().fields().size(); }
};

/// The domain that a model stands on.
kinds::domain::Product domain_plugin(const Model& model);

/// An expression that the head drives to zero.
struct Residual {
    Residual(const Problem& problem, const Constraint& constraint, std::optional<std::size_t> across = {});

    Expr expression;
    Formula formula;
    Region region;
    std::string label;

    /// For a join, the coordinate across whose faces it holds. It is then the value below a face less that above, where
    /// the fields are numbered on from the model's, and that coordinate is column 0.
    std::optional<std::size_t> across;

    /// Where the domain cuts boxes: the model's condition whose part of the boundary it holds on; or that it is a join
    /// across the interfaces between regions.
    std::optional<std::size_t> condition;
    bool on_interfaces = false;

    [[nodiscard]] bool joins() const { return across || on_interfaces; }
    [[nodiscard]] bool interior() const { return !joins() && !condition && region == Region{}; }
};

/// The residuals of a model on a domain. It knows no basis.
struct Formulation {
    /// Constraints as they stand, for a basis of one piece.
    Formulation(Method method, const std::vector<Constraint>& constraints, Outputs outputs = {});

    /// The model cut at its jumps, with rows that join the pieces of a local basis.
    Formulation(Method method, std::vector<double> anchor, Widening widening);

    /// On the same pieces, what a field does where nothing better is known: it follows its guess, or else meets its
    /// conditions and stays still in time, or is as flat as it can be. If nothing says where it is, it is at `level`.
    [[nodiscard]] Formulation at_rest(double level) const;

    [[nodiscard]] const Problem& problem() const { return *method.problem; }

    /// A front that is born at a corner looks the same on every scale, so no cell there is fine enough for Gauss-Newton
    /// to converge. Anywhere else, a solve that stalls has found no solution.
    [[nodiscard]] bool may_stall() const { return time && domain->dimension() > 1; }

    Method method;
    Outputs outputs;
    std::vector<double> anchor;
    Widening widening;
    std::optional<Piecewise> piecewise;
    std::shared_ptr<const Domain> domain;
    Markers markers;
    std::vector<std::shared_ptr<const Residual>> residuals;

    /// The coordinate along which slabs are solved one after another: time, unless something looks ahead in it.
    std::optional<std::size_t> time;

    /// True if a field moves in time and space with no diffusion of its own. Only the residual's finest detail then
    /// damps short waves, so it must not count for less than its moments.
    bool carries_waves = false;

    /// For each field, whether it is the same across some coordinate, as a tank's level is.
    std::vector<bool> lumped;

    /// True for a residual that determines such a field, rather than one that takes its value.
    [[nodiscard]] bool determines_lumped(const Residual& residual) const;

    /// Added to the probes' values: what narrower switches change in them near the mode.
    Affine correction;

private:
    void add(const Constraint& constraint);
    void add_condition(const Constraint& condition);
    void add_interface_joins();
    void add_join(const Expr& continuous, const Coordinate& across);
};

}  // namespace bbilo
