#pragma once

#include "numerics/dense.hpp"
#include "posterior/joint_likelihood.hpp"
#include "posterior/transform.hpp"

namespace bbilo {

/// A function with many coefficients can fit the noise. So at the joint mode an unknown noise is far too small, and an
/// unknown sd of the function far too large. Integrating the function out adds the Occam factor, minus half the log of
/// the Hessian's determinant, which mends both. This is that factor's dependence on such parameters, to first order
/// about one position (MacKay 1992).
class OccamFactor {
public:
    /// False where no parameter scales a function's prior, or the noise of a problem that has functions.
    static bool matters(const Problem& problem);

    explicit OccamFactor(const Problem& problem);

    /// Takes it about the position where the posterior stands, given the normal approximation there.
    void centre(Posterior& posterior, const Laplace& laplace);

    /// Where the posterior stands: its log, up to a constant. It writes the gradient.
    double log_factor(Posterior& posterior, std::span<const double> position, std::span<double> gradient);

private:
    const Problem& problem_;
    bool scales_noise_;
    Transform transform_;
    JointLikelihood likelihood_;
    Vector shares_;     ///< How far the data fix each entry of the position
    Vector leverages_;  ///< How far each row is fitted
    std::vector<double> theta_;
    std::vector<double> probed_;
};

}  // namespace bbilo
