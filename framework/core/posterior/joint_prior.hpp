#pragma once

#include "expression/tape.hpp"
#include "numerics/dense.hpp"
#include "posterior/transform.hpp"

namespace bbilo {

/// The prior of all of theta: the parameters' own, and those of the functions' coefficients.
class JointPrior {
public:
    explicit JointPrior(const Problem& problem);

    double log_density(std::span<const double> theta);

    /// At the theta last evaluated.
    void add_gradient(std::span<const double> theta, std::span<double> gradient);

    /// The diagonal of minus the Hessian of the log prior and Jacobian in the position, kept positive. Latents get 1.
    /// The priors of standardised parameters do not count in the others' entries.
    [[nodiscard]] std::vector<double> curvature(std::span<const double> theta, const Transform& transform);

    /// The rest of the Gauss-Newton Hessian of the standardised parameters' priors. Each column of `motion` is the
    /// change of theta with one entry of the position.
    void add_hierarchy(std::span<const double> theta, const Transform& transform, const Matrix& motion,
                       Matrix& hessian);

private:
    struct Coefficients {
        std::size_t offset = 0;
        std::size_t size = 0;
        double sd = 1;
        std::optional<Elementwise> own;  ///< Their log density, unless they are normal with that sd
    };

    /// A standardised parameter's distance from its population's mean, in that population's sds; and the sd.
    struct Deviation {
        std::size_t parameter = 0;
        Pointwise distance;
        Pointwise spread;
    };

    void compile_curvature(const Transform& transform);

    const Problem& problem_;
    std::size_t count_;
    ExpressionBatch priors_;
    std::vector<double> ones_;
    std::optional<Tape> bends_;  ///< First and second derivatives for `curvature`, compiled when first wanted
    std::vector<Deviation> deviations_;
    std::vector<Coefficients> functions_;
};

}  // namespace bbilo
