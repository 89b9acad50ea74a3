#pragma once

#include "bilo/reduction/hyper_reduction.hpp"
#include "bilo/reduction/polynomial.hpp"

namespace bbilo {

/// The leading directions of the head's weights over the posterior, and how to find the weights along them.
struct Reduction {
    std::shared_ptr<const Matrix> directions;  ///< Orthogonal in J'J at the mode, most important first
    Matrix anchor_thetas;                      ///< Of the snapshots, one a column; the mode first
    Matrix anchor_weights;                     ///< Along the directions

    Index rank = 0;        ///< The directions in use. At 0, the whole head is used
    RowSample rows;        ///< Of a projected head; empty for all
    bool rounded = false;  ///< The features are in float32

    /// A solve goes up to the whole head beyond this excess, and that fails beyond this loss.
    double excess_limit = INFINITY;
    double loss_limit = INFINITY;

    bool escalates = true;  ///< False while the reduced head is on trial

    /// Of an interpolated head: a row of coefficients for each direction in use, and then some that watch for error.
    std::optional<Polynomials> polynomials;
    Matrix coefficients;

    /// A projected head's residual of this size counts as an excess at the limit. Far from the snapshots, the error
    /// lies outside the watching directions too.
    double residual_limit = INFINITY;

    double work = INFINITY;  ///< Of finding it, in the units of Budget

    /// The directions in use, and those that watch a projected head.
    [[nodiscard]] Index columns() const { return std::min(directions->cols(), rank + 3 + rank / 8); }

    void save(State& state) const;
    static Reduction load(const State& state, const Head& head);
};

/// The head's weights along a few directions, as a function of theta alone. It allocates nothing once it has solved.
class ReducedHead {
public:
    virtual ~ReducedHead() = default;
    [[nodiscard]] virtual std::unique_ptr<ReducedHead> clone() const = 0;

    virtual Outcome solve(std::span<const double> theta) = 0;
    [[nodiscard]] virtual const Vector& weights() const = 0;

    /// An estimate of the last solve's error, as a norm of the residuals.
    virtual double excess() = 0;

    /// Condition 2 at the last solve: how the weights follow theta; and the adjoint of that, which spoils `by_weights`.
    virtual void follow(std::span<const double> direction, std::span<double> change) = 0;
    virtual void pullback(std::span<double> by_weights, std::span<double> gradient) = 0;

    /// The anchor that is nearest to the last solve.
    [[nodiscard]] virtual Index nearest_anchor() const = 0;

    /// Of one iteration, in the units of Budget.
    [[nodiscard]] virtual double work() const = 0;
};

}  // namespace bbilo
