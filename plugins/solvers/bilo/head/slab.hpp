#pragma once

#include "bilo/head/residual_block.hpp"

namespace bbilo {

/// The head's least-squares problem in one slab of time, or in the whole domain where there is no marching. The local
/// operator is features * (c + C (theta - theta_now)).
///
/// Condition 1 is min |r(c)|^2 + sum(ridge c^2), given the weights b of the slab before; an optimizer solves it through
/// Objective. Condition 2, that r's total derivative vanishes, is linear in C: min |J C + B db + P|^2, with J, B and P
/// the Jacobians of r in c, b and theta. It reuses the optimizer's last factorisation of J'J, and C is never formed: a
/// product with it or its transpose takes one solve. A "window" is a vector that holds b and then c.
class Slab final : public Objective {
public:
    Slab(const Method& method, std::shared_ptr<const Basis> basis, Index earlier, std::vector<CollocationSet> sets);

    [[nodiscard]] const std::shared_ptr<const Basis>& basis() const { return basis_; }
    [[nodiscard]] Index earlier() const { return earlier_; }
    [[nodiscard]] Index unknowns() const { return window_.size() - earlier_; }

    std::vector<ResidualBlock> blocks;
    Vector ridge;
    std::vector<double> scales;  ///< Of the fields, as the rows' weights have them
    double tolerance = 0;        ///< That it was refined to
    double work = 0;             ///< So far, in the units of Budget

    void set_theta(std::span<const double> theta);
    void start_from(std::span<const double> before) { window_.head(earlier_) = const_view(before); }

    double loss(std::span<const double> c) override;
    void gradient(std::span<double> out) override;
    bool factorise() override;
    void divide(std::span<double> vector) override;
    [[nodiscard]] bool quadratic() const override { return linear_; }

    /// The loss last evaluated, with each patch counted by its importance.
    [[nodiscard]] double important_loss() const;

    /// Forms J'J without the ridge, which spoils the factorisation.
    const BlockCholesky& normal_equations();
    [[nodiscard]] const BlockCholesky& factor() const { return normal_; }
    void forget() {
        normal_.forget();
        factorised_.clear();
    }

    /// The diagonal of J'J when it was last formed.
    [[nodiscard]] const Vector& column_squares() const { return column_squares_; }

    /// J'r; and J'(P direction + B db), for a window that holds db and then zeros.
    void correlate(std::span<double> out);
    void correlate_change(std::span<const double> direction, std::span<const double> window, std::span<double> out);

    /// Given db in a window, writes dc after it.
    void follow(std::span<const double> direction, std::span<double> window);

    /// Given the derivative of something in c, in a window, adds what that makes of its derivatives in b and theta.
    void pullback(std::span<double> window, std::span<double> gradient);

private:
    [[nodiscard]] bool reads_earlier(const ResidualBlock& block) const;
    [[nodiscard]] bool unchanged() const;

    std::shared_ptr<const Basis> basis_;
    Index earlier_;
    double least_damping_;  ///< Features that differ only outside a cut piece leave J'J singular
    bool linear_ = true;
    double pass_work_ = 0;  ///< Of one product with J
    bool remembers_;        ///< An unknown source leaves J as it is, and has too many coefficients for a reduced head
    std::vector<Matrix> factorised_;  ///< Each block's slopes and then the ridge, if `normal_` holds their factor
    BlockCholesky normal_;
    Vector column_squares_;
    Vector window_;
    Vector spare_;
    Vector rows_;
};

}  // namespace bbilo
