#pragma once

#include "bilo/reduction/hyper_reduction.hpp"
#include "bilo/reduction/reduced_system.hpp"

namespace bbilo {

/// The leading directions of the head's weights over the posterior, and solutions in them to start from.
struct Reduction {
    std::shared_ptr<const Matrix> directions;  ///< Orthonormal in J'J at the mode, most important first
    Matrix anchor_thetas;                      ///< One a column; the mode first
    Matrix anchor_weights;                     ///< Along the directions

    Index rank = 0;        ///< The directions in use. The next few watch for error. At 0, the whole head is used
    RowSample rows;        ///< Empty for all
    bool rounded = false;  ///< The features are in float32

    /// A solve goes up to the whole head beyond this excess, and that fails beyond this loss.
    double excess_limit = INFINITY;
    double loss_limit = INFINITY;

    /// Below this log density the posterior has no mass to speak of, so no accuracy is worth the whole head's cost.
    double negligible = -INFINITY;
    bool escalates = true;  ///< False while the reduced head is on trial

    /// The directions in use, and those that watch.
    [[nodiscard]] Index columns() const { return std::min(directions->cols(), rank + 3 + rank / 8); }

    void save(State& state) const;
    static Reduction load(const State& state, const Head& head);
};

/// The head in a few directions. Each solve starts from the nearest anchor, so it is a function of theta alone.
class ReducedHead {
public:
    /// The blocks and the readouts are along at least the reduction's columns.
    ReducedHead(const Reduction& reduction, std::vector<DenseBlock> blocks, ReducedReadouts readouts,
                const Optimizer& optimizer);

    Outcome solve(std::span<const double> theta, Descent& descent);

    /// How much the watching directions would lower the residual's norm: an estimate of the last solve's error.
    double excess();

    [[nodiscard]] Index nearest_anchor(std::span<const double> theta) const;
    [[nodiscard]] const Vector& weights() const { return weights_; }
    [[nodiscard]] double work() const { return system_.work(); }

    /// The probes at the last solution, and their derivatives, as in Forward.
    void read(std::span<const double> theta, std::span<double> values);
    void pullback(std::span<const double> factors, std::span<double> gradient);
    void tangent(std::span<const double> direction, std::span<double> change);

private:
    struct Anchors {
        Matrix thetas;
        Matrix weights;
        std::vector<Matrix> slopes;  ///< Condition 2's C, where the problem is not linear
        Vector metric;               ///< How far the weights move with each entry of theta
    };

    ReducedSystem system_;
    ReducedReadouts readouts_;
    std::shared_ptr<const Anchors> anchors_;
    Vector weights_;
    Vector spare_;
    Vector gap_;
    Vector watched_;
};

}  // namespace bbilo
