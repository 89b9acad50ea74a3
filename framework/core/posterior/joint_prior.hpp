#pragma once

#include "expression/tape.hpp"
#include "posterior/transform.hpp"

namespace bbilo {

/// The prior of all of theta: the parameters' own, and independent normals for the functions' coefficients.
class JointPrior {
public:
    explicit JointPrior(const Problem& problem);

    double log_density(std::span<const double> theta);

    /// At the theta last evaluated.
    void add_gradient(std::span<const double> theta, std::span<double> gradient);

    /// The diagonal of minus the Hessian of the log prior and Jacobian in the position, kept positive. Latents get 1.
    [[nodiscard]] std::vector<double> curvature(std::span<const double> theta, const Transform& transform);

private:
    struct Coefficients {
        std::size_t offset = 0;
        std::size_t size = 0;
        double sd = 1;
    };

    std::size_t count_;
    Expr sum_;
    Tape tape_;                  ///< The sum, then its gradient
    std::optional<Tape> bends_;  ///< Its second derivatives, compiled when first wanted
    std::vector<Coefficients> functions_;
};

}  // namespace bbilo
