#pragma once

#include "bilo/collocation/collocation_set.hpp"
#include "bilo/head/block_cholesky.hpp"

namespace bbilo {

/// One residual's weighted rows in a slab, as a function of the head weights c in its Window. Their Jacobian in c is J,
/// and in theta P. Copies share the features.
///
/// On local features an equation's low moments over each cell count `moment_weight` times more than the rest of its
/// residual. They are what conserves flux, and plain least squares would trade them for detail at a front.
class ResidualBlock {
public:
    ResidualBlock(const Problem& problem, CollocationSet set);

    [[nodiscard]] Index size() const { return values_.size(); }
    [[nodiscard]] const CollocationSet& set() const { return *set_; }
    [[nodiscard]] const Pointwise& pointwise() const { return pointwise_; }

    Vector weights;

    /// For each patch, from 0 to 1: how much of the domain an error there would spoil.
    std::vector<double> importance;

    void set_theta(std::span<const double> theta) { pointwise_.set_theta(theta); }

    /// The members below work at the last c.
    const Vector& evaluate(std::span<const double> c);
    [[nodiscard]] const Vector& values() const { return values_; }

    /// Of the weighted rows, in each sample of a field.
    [[nodiscard]] const Matrix& slopes() const { return slopes_; }

    /// The sum of a patch's squared rows, times the square of its importance.
    [[nodiscard]] double important_squares(std::size_t patch) const;

    /// out += J v, and out += J' v.
    void apply(std::span<const double> v, std::span<double> out);
    void apply_transposed(std::span<const double> v, std::span<double> out);

    /// J times each column, with all moments alike.
    [[nodiscard]] Matrix times(const ConstMatrixView& directions) const;

    /// Adds J'J for the columns from `first` on, and returns the multiplications that took. `buffer` is work space.
    double add_normal_equations(Index first, BlockCholesky& normal, std::vector<double>& buffer) const;

    /// out = P direction, and gradient += P' v.
    void tangent(std::span<const double> direction, std::span<double> out);
    void pullback(std::span<const double> v, std::span<double> gradient);

private:
    void stress_moments(std::span<double> rows);

    std::shared_ptr<const CollocationSet> set_;
    Pointwise pointwise_;
    Vector values_;
    Matrix slopes_;
    Vector scratch_;
    Vector mixed_;
    Vector moments_;
};

}  // namespace bbilo
