#pragma once

#include "bilo/thinning.hpp"

#include <memory>

namespace bbilo {

/// The leading directions of the head's weights over the posterior, and solutions in them to start from.
struct Reduction {
    Matrix directions;      ///< Orthonormal in J'J at the mode, most important first
    Matrix anchor_thetas;   ///< One a column; the mode first
    Matrix anchor_weights;  ///< Along the directions
    Index rank = 0;         ///< The directions in use. The next few watch for error. At 0, the whole head is used

    Thinning thinning;     ///< Empty for all the rows
    bool rounded = false;  ///< The features are in float32

    /// A solve goes up to the whole head beyond this excess, and that fails beyond this loss.
    double excess_limit = INFINITY;
    double loss_limit = INFINITY;

    /// Below this log density the posterior has no mass to speak of, so no accuracy is worth the whole head's cost.
    double negligible = -INFINITY;

    bool escalates = true;  ///< False while the reduced head is on trial
};

/// The head in a few directions. Each solve starts from the nearest anchor, so it is a function of theta alone.
class ReducedHead {
public:
    /// `turned` is the fit's head along at least the directions in use.
    ReducedHead(const Fit& fit, Head turned, const Reduction& reduction, Index watchers);

    Outcome solve(std::span<const double> theta, Descent& descent);

    /// How much the watching directions would lower the residual's norm: an estimate of the last solve's error.
    double excess();

    [[nodiscard]] Index nearest_anchor(std::span<const double> theta) const;
    [[nodiscard]] Head& head() { return head_; }
    [[nodiscard]] const Vector& weights() const { return weights_; }

private:
    struct Anchors {
        Matrix thetas;
        Matrix weights;
        std::vector<Matrix> slopes;  ///< Condition 2's C, where the problem is not linear
        Vector metric;               ///< How far the weights move with each entry of theta
    };

    Head head_;
    std::shared_ptr<const Anchors> anchors_;
    Vector weights_;
    Vector gap_;
    Vector watched_;
};

}  // namespace bbilo
