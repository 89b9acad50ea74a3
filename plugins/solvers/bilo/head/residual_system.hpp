#pragma once

#include "bilo/head/readout.hpp"
#include "bilo/head/slab.hpp"

namespace bbilo {

/// The rows and Jacobian of a model on a domain and a basis, wherever that basis came from. It is block triangular:
/// each slab needs only the one before, so its cost is linear in the time span. Copies share the features.
class ResidualSystem {
public:
    ResidualSystem(std::shared_ptr<const Formulation> formulation, std::vector<Slab> slabs);

    [[nodiscard]] const std::shared_ptr<const Formulation>& formulation() const { return formulation_; }
    [[nodiscard]] const Problem& problem() const { return formulation_->problem(); }
    [[nodiscard]] std::vector<Slab>& slabs() { return slabs_; }
    [[nodiscard]] const std::vector<Slab>& slabs() const { return slabs_; }
    [[nodiscard]] Bases bases() const;

    [[nodiscard]] Index unknowns() const { return firsts_.back(); }
    [[nodiscard]] Index rows() const;
    [[nodiscard]] std::size_t cells() const;
    [[nodiscard]] bool linear() const;
    [[nodiscard]] double work() const;

    /// Where a slab's own weights start, and where its window does.
    [[nodiscard]] Index first(std::size_t slab) const { return firsts_[slab]; }
    [[nodiscard]] Index window_start(std::size_t slab) const { return firsts_[slab] - slabs_[slab].earlier(); }

    /// Meets Condition 1, slab after slab, starting from `weights`. The iterations are the most of any slab.
    Outcome solve(std::span<const double> theta, Vector& weights, std::size_t most_iterations = 0);

    /// Evaluates the rows without solving, and returns the loss that `solve` would report.
    double evaluate(std::span<const double> theta, const Vector& weights);

    /// Condition 2, after a solve: how the weights follow theta.
    void follow(std::span<const double> direction, Vector& change);

    /// Its adjoint. It spoils `by_weights`.
    void pullback(Vector& by_weights, std::span<double> gradient);

    /// Frees the factorisations, so that copies are light.
    void forget();

private:
    [[nodiscard]] std::span<double> window(Vector& all, std::size_t slab) const;

    std::shared_ptr<const Formulation> formulation_;
    std::vector<Slab> slabs_;
    std::vector<Index> firsts_;
};

/// A residual system, and where it stands.
struct Head {
    Outcome solve(std::size_t most_iterations = 0);

    /// Reads a field for the `weights` at `theta`, which must both outlive the reader.
    [[nodiscard]] Forward::Reader reader(const Probe& probe, const std::vector<double>& theta,
                                         const Vector& weights) const;

    [[nodiscard]] const Problem& problem() const { return system.problem(); }
    [[nodiscard]] const Formulation& formulation() const { return *system.formulation(); }

    ResidualSystem system;
    std::vector<double> theta;
    Vector weights;
    bool solved = false;  ///< It has converged there, and holds its factorisations
};

}  // namespace bbilo
