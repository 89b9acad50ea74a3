#pragma once

#include <bbilo/solver.hpp>

#include "bilo/collocation/feature_matrix.hpp"
#include "bilo/collocation/formulation.hpp"

namespace bbilo {

/// A probe's values as a function of the head weights and theta. Where cuts move with theta, so do the probe's points
/// in mapped coordinates. Copies share the features.
class Readout {
public:
    Readout(const Formulation& formulation, const Bases& bases, const Probe& probe);

    [[nodiscard]] std::size_t size() const { return value_.size(); }

    /// True if its features change with theta.
    [[nodiscard]] bool moves() const { return !motions_.empty(); }

    /// True if it is one fixed sample, as it stands.
    [[nodiscard]] bool plain() const { return plain_ && !moves(); }

    /// The probe as an expression in the samples, and those samples where it does not move.
    [[nodiscard]] const Pointwise& value() const { return value_; }
    [[nodiscard]] const std::vector<FeatureMatrix>& samples() const { return *samples_; }

    void read(std::span<const double> theta, std::span<const double> weights, std::span<double> values);

    /// At the last reading: adds the derivatives of sum(factors * values) in the head weights and in theta.
    void pullback(std::span<const double> factors, std::span<double> by_weights, std::span<double> gradient);
    void tangent(std::span<const double> direction, std::span<const double> weights_change, std::span<double> change);

private:
    struct Motion {
        std::size_t axis = 0;
        Pointwise position;
        Vector slope;  ///< Of the sample along that axis
    };

    Readout(const Formulation& formulation, const Bases& bases, const Probe& probe, const Expr& value);

    void move(std::span<const double> theta, std::span<const double> weights);

    /// As in FeatureMatrix, for one sample.
    void multiply(std::size_t sample, std::span<const double> weights, std::span<double> out) const;
    void add_transposed(std::size_t sample, std::span<const double> values, std::span<double> out) const;

    std::shared_ptr<const Domain> domain_;
    PieceFinder finder_;
    std::size_t fields_;
    bool plain_;
    Pointwise value_;
    std::shared_ptr<const std::vector<FeatureMatrix>> samples_;

    // Where it moves: its points at rest, and at the last theta each one's features and their first weight.
    std::vector<Motion> motions_;
    std::vector<Offset> points_;
    Matrix features_;
    std::vector<Index> columns_;
    Vector slope_features_;

    Vector scratch_;
};

/// The readouts of all the problem's probes, end to end as in Forward.
class Readouts {
public:
    Readouts(const Formulation& formulation, const Bases& bases);

    [[nodiscard]] const std::vector<Readout>& all() const { return all_; }
    [[nodiscard]] const Affine& correction() const { return correction_; }

    void read(std::span<const double> theta, std::span<const double> weights, std::span<double> values);
    void pullback(std::span<const double> factors, std::span<double> by_weights, std::span<double> gradient);
    void tangent(std::span<const double> direction, std::span<const double> weights_change, std::span<double> change);

private:
    std::vector<Readout> all_;
    Affine correction_;
};

}  // namespace bbilo
