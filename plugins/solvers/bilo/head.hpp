#pragma once

#include <bbilo/tuning.hpp>

#include "bilo/rows.hpp"

#include <vector>

namespace bbilo {

/// The lower level when only the output layer moves. The local operator is features * (c + C (theta - theta_now)).
///
/// Condition 1 is the least-squares problem min |r(c)|^2 + sum(ridge c^2), which an optimizer solves through Objective.
/// Condition 2, that r's total derivative vanishes, is linear in C: min |J C + P|^2, with J and P the Jacobians of r in
/// c and in theta. It reuses the optimizer's last factorisation of J'J, and C is never formed: a product with it or its
/// transpose takes one solve. Once it has been factorised a first time, a head allocates nothing.
class Head final : public Objective {
public:
    Head(std::vector<Rows> residuals, std::vector<Rows> probes, Index unknowns);

    /// A head in new weights, each of which stands for a column of `directions`.
    [[nodiscard]] Head along(const Matrix& directions) const;

    [[nodiscard]] Head with_residuals(std::vector<Rows> residuals) const {
        return {std::move(residuals), probes_, unknowns()};
    }

    /// Rounds the features to float32, and forms J'J in that precision. It suits a head along orthonormal directions.
    /// J is then kept from each factorisation, and the gradient and the pullback use that.
    void round_features();

    /// Holds all weights but the first `unknowns` at zero.
    void narrow(Index unknowns);

    [[nodiscard]] Index unknowns() const { return ridge_.size(); }
    [[nodiscard]] std::vector<Rows>& residuals() { return residuals_; }
    [[nodiscard]] const std::vector<Rows>& residuals() const { return residuals_; }
    [[nodiscard]] std::vector<Rows>& probes() { return probes_; }
    [[nodiscard]] const Vector& ridge() const { return ridge_; }
    void set_ridge(const Vector& ridge) { ridge_ = ridge; }
    void set_threads(std::size_t threads) { threads_ = threads; }

    void set_theta(std::span<const double> theta);

    double loss(std::span<const double> c) override;
    void gradient(std::span<double> out) override;
    bool factorise() override;
    void divide(std::span<double> vector) override;
    [[nodiscard]] bool quadratic() const override { return linear_; }

    /// The diagonal of J'J, and its lower triangle with the ridge.
    [[nodiscard]] Vector column_squares() const;
    void gram(Matrix& out);

    /// The Cholesky factor, in the lower triangle.
    [[nodiscard]] const Matrix& factor() const { return factor_; }

    /// Frees the factorisation, so that copies are light.
    void forget();

    /// J'r for the weights from `first` on, whether they move or not.
    void correlate(std::span<double> out, Index first = 0);

    /// J'P direction.
    void correlate_change(std::span<const double> direction, std::span<double> out);

    /// C direction: how the weights follow theta.
    void follow(std::span<const double> direction, std::span<double> change);

    /// The probes at `c`, and then their derivatives in theta, as in Forward.
    void read(std::span<const double> c, std::span<double> values);
    void pullback(std::span<const double> weights, std::span<double> gradient);
    void tangent(std::span<const double> direction, std::span<double> change);

private:
    void add_rows(std::size_t part, std::size_t parts, Matrix& buffer, Matrix& sum) const;

    void single_gram(Matrix& out);
    [[nodiscard]] bool rounded() const { return single_jacobian_.size() > 0; }

    std::vector<Rows> residuals_;
    std::vector<Rows> probes_;
    bool linear_ = true;
    std::size_t threads_ = 1;
    Vector ridge_;
    Vector c_;
    Vector work_;
    Vector row_work_;
    Matrix buffer_;
    Matrix factor_;
    SingleMatrix single_jacobian_;  ///< Empty unless the features are rounded
    SingleMatrix single_gram_;
};

}  // namespace bbilo
