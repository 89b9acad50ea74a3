#pragma once

#include "bilo/head/readout.hpp"
#include "bilo/reduction/dense_block.hpp"

namespace bbilo {

/// Conditions 1 and 2, as in Slab, in a few directions of the head and over all time at once. Once it has been
/// factorised a first time, it allocates nothing.
class ReducedSystem final : public Objective {
public:
    /// Only the first `rank` directions move.
    ReducedSystem(std::vector<DenseBlock> blocks, Index rank);

    /// Rounds the first `columns` features to float32, and forms J and J'J in that precision. It suits orthonormal
    /// directions.
    void round_features(Index columns);

    /// From now on, the residuals count from their present values.
    void recentre();

    void set_theta(std::span<const double> theta);
    double loss(std::span<const double> c) override;
    void gradient(std::span<double> out) override;
    bool factorise() override;
    void divide(std::span<double> vector) override { solve_factorised(factor_, vector); }
    [[nodiscard]] bool quadratic() const override { return linear_; }

    /// True if the residuals are those of these weights.
    [[nodiscard]] bool evaluated_at(const Vector& c) const { return evaluated_at_ == c; }

    /// J'r for the directions from `first` on, whether they move or not.
    void correlate(std::span<double> out, Index first = 0);

    /// How the weights follow theta; and the adjoint of that, which spoils `by_weights`.
    void follow(std::span<const double> direction, std::span<double> change);
    void pullback(std::span<double> by_weights, std::span<double> gradient);

    /// Of one iteration, in the units of Budget.
    [[nodiscard]] double work() const;

private:
    [[nodiscard]] bool rounded() const { return single_jacobian_.size() > 0; }

    std::vector<DenseBlock> blocks_;
    Index rank_;
    Index rows_ = 0;
    bool linear_ = true;
    bool jacobian_current_ = false;
    Vector evaluated_at_;
    Vector row_work_;
    Matrix jacobian_;
    Matrix factor_;
    SingleMatrix single_jacobian_;  ///< Empty unless the features are rounded
    SingleMatrix single_gram_;
};

/// The probes as a function of the weights of some directions.
class ReducedReadouts {
public:
    ReducedReadouts(const Readouts& whole, std::shared_ptr<const Matrix> directions, Index columns);

    void round_features(Index columns);

    /// As in Readouts.
    void read(std::span<const double> theta, std::span<const double> weights, std::span<double> values);
    void pullback(std::span<const double> factors, std::span<double> by_weights, std::span<double> gradient);
    void tangent(std::span<const double> direction, std::span<const double> weights_change, std::span<double> change);

private:
    std::span<double> expanded(std::span<const double> weights);

    /// out = the probes' change with the weights, where all are plain.
    void multiply_plain(std::span<const double> weights, std::span<double> out) const;

    // One of these serves: a matrix, perhaps rounded, if every probe is plain; a block for each if none moves.
    std::shared_ptr<const Matrix> plain_;
    std::shared_ptr<const SingleMatrix> rounded_;
    std::vector<DenseBlock> fixed_;
    std::optional<Readouts> moving_;
    Affine correction_;
    std::shared_ptr<const Matrix> directions_;
    Vector whole_;
};

}  // namespace bbilo
