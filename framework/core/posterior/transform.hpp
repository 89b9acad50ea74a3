#pragma once

#include <bbilo/problem.hpp>

#include "expression/batch.hpp"
#include "posterior/coefficients.hpp"

namespace bbilo {

/// A parameter whose log or logit, or value if it has no bounds, is `shift + scale * z`. Both use other parameters.
struct Standardised {
    std::size_t parameter = 0;
    Expr shift;
    Expr scale;
};

/// The map from an unconstrained position z to theta: an exponential from one bound, a logistic between two. Bounds may
/// use other parameters, which makes the Jacobian triangular, with the same determinant. The coefficients of a
/// function with a prior of its own are mapped likewise, and other entries pass through. Nothing allocates after
/// construction.
class Transform {
public:
    /// The derivatives of one parameter, with its bounds held fixed.
    struct Local {
        bool bounded = false;
        double slope = 1;           ///< d theta / dz
        double jacobian_slope = 0;  ///< d log(slope) / dz
        double jacobian_bend = 0;   ///< Its derivative
        double upper_share = 0;     ///< d theta / d upper; the lower bound has the rest
        double inverse_width = 0;   ///< d log(slope) / d upper
        double scale = 0;           ///< If it is standardised. The members above are then in shift + scale * z
    };

    /// With the problem's own standardisation, or another.
    explicit Transform(const Problem& problem);
    Transform(const Problem& problem, std::span<const Standardised> standardised);

    /// Leaves the scales out of the Jacobian. What remains turns the density into one in the user's units, and in a
    /// hierarchy's standardised parameters, which unlike the centred density has a peak.
    void omit_scales() { counts_scales_ = false; }

    /// Returns the log of the Jacobian's determinant: NaN where bounds cross.
    double constrain(std::span<const double> position, std::span<double> theta);

    /// The position is not finite where theta is outside its bounds.
    void unconstrain(std::span<const double> theta, std::span<double> position);

    /// At the position last constrained: turns a gradient in theta into one in z, and adds the log Jacobian's.
    void pullback(std::span<double> gradient) { pull(gradient, 1); }

    /// The same without the Jacobian's, which makes it the transpose of `tangent`.
    void tangent_transposed(std::span<double> gradient) { pull(gradient, 0); }

    /// Likewise there: the weighted sum of the logs of the coefficients' scales. It writes its gradient in z.
    double weighted_log_scales(std::span<const double> weights, std::span<double> gradient);

    /// At the position last constrained: turns a change of z into the change of theta.
    void tangent(std::span<double> direction);

    [[nodiscard]] const Local& local(std::size_t parameter) const { return entries_[parameter].local; }

private:
    struct Entry {
        Local local;
        bool standardised = false;
        double z = 0;
    };

    /// Parameters whose bounds, shifts and scales use only those of earlier levels.
    struct Level {
        std::vector<std::size_t> parameters;
        ExpressionBatch parts;  ///< Those four, of each in turn
    };

    double place(Entry& entry, std::span<const double> parts, double& theta) const;
    void pull(std::span<double> gradient, double of_jacobian);
    void pull_parameters(std::span<double> gradient, double of_jacobian);

    std::vector<Entry> entries_;
    std::vector<Level> levels_;
    std::vector<CoefficientTransform> functions_;
    std::vector<double> weights_;
    bool counts_scales_ = true;
};

struct Standardisation {
    Transform transform;
};

/// A parameter's log, logit or value, as an expression in the parameters.
Expr unbounded(const Problem& problem, std::size_t parameter);

}  // namespace bbilo
