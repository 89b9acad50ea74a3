#pragma once

#include <bbilo/solver.hpp>

#include "bilo/head.hpp"
#include "neural/outputs.hpp"

#include <memory>
#include <optional>
#include <vector>

namespace bbilo {

/// What all the fits of one network have in common.
struct Recipe {
    const Problem* problem = nullptr;
    Optimizer optimizer;
    Outputs outputs;
    Activation activation = Activation::sin;
    Encoding encoding;
    std::optional<double> collocation;       ///< Points in the interior, where the user has set them
    std::optional<std::size_t> most_stored;  ///< Features on a lattice, likewise
    bool differences = false;                ///< The constraints' derivatives are finite differences
    std::uint64_t seed = 0;
    std::size_t threads = 1;
};

/// A factor on the rows that depends on time: its logarithm at even steps along the mapped axis, or none.
struct Emphasis {
    std::vector<double> logarithms;
    bool adapts = false;  ///< True where the constraints are the model's, so that the rows' influence has a meaning

    [[nodiscard]] Vector at(const Model& model, const Axes& axes, const Points& points) const;
};

/// Constraints in the fields, and the points to enforce them at.
struct Task {
    std::vector<Constraint> constraints;
    Resolution resolution;
    Emphasis emphasis;
    bool borrowed = false;  ///< The points are for another network, so they must not favour this one
};

/// Where a head stands.
struct Stance {
    std::vector<double> theta;
    Vector weights;
    std::vector<double> scales;  ///< How much each of the network's outputs varies over the domain
};

/// A head on a basis, with its latest solution. Copies share the features.
struct Fit {
    /// Places the points and balances the rows at `stance`. It does not solve.
    Fit(std::shared_ptr<const Recipe> recipe, std::shared_ptr<const Basis> basis, Task task, Stance stance);

    /// What `save` wrote, with the model's own constraints.
    Fit(std::shared_ptr<const Recipe> recipe, std::shared_ptr<const Basis> basis, const State& state);
    [[nodiscard]] State save() const;

    /// Solves at the stance's theta, from its weights.
    Outcome solve(std::size_t most_iterations = 0);

    /// The network's outputs at points spread over the mapped axes, one column a field.
    [[nodiscard]] Matrix outputs() const;

    /// Measures the outputs' scales afresh. True if they have changed enough to matter.
    bool rescale();

    /// Weights the rows, and sets the ridge, for the present stance. Both then stay fixed as theta moves, so that the
    /// least-squares problem is one smooth function of theta.
    void balance();

    /// The norm of the weighted residuals last evaluated: roughly a relative error in the fields.
    [[nodiscard]] double residual() const;

    /// The paper's residual loss: the sum of the constraints' mean squares, in the user's units.
    [[nodiscard]] double unweighted_loss() const;

    /// Reads a field for the head weights that `weights` gives, at `theta`. Both must outlive the reader.
    [[nodiscard]] Forward::Reader reader(const Probe& probe, const std::vector<double>& theta,
                                         const Vector& weights) const;

    [[nodiscard]] const Problem& problem() const { return *recipe->problem; }

    std::shared_ptr<const Recipe> recipe;
    std::shared_ptr<const Basis> basis;
    Task task;
    Stance stance;
    std::shared_ptr<const std::vector<Block>> blocks;
    Head head;
    bool solved = false;  ///< The head has converged at the stance, and holds its factorisation
};

/// A solve has converged once a step changes the weighted residuals by less than this. That step is still taken.
inline constexpr double last_step = 3e-6;

}  // namespace bbilo
