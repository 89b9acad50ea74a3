#pragma once

#include <bbilo/problem.hpp>
#include <bbilo/sampler.hpp>

// The coefficients of functions that have a prior of their own.
namespace bbilo {

/// A function's prior, in the problem's own parameters.
std::optional<CoefficientPrior> prior_of(const Problem& problem, const UnknownFunction& function);

/// Fills one function's part of theta with a draw from its prior, given the parameters there.
void draw_coefficients(const Problem& problem, const UnknownFunction& function, std::span<double> theta,
                       Random& random);

/// An expression in each of a function's coefficients, or in what stands for each in a position.
class Elementwise {
public:
    Elementwise(const Problem& problem, const Expr& expression, const Points& columns);

    std::span<const double> evaluate(std::span<const double> theta, std::span<const double> own);
    double sum(std::span<const double> theta, std::span<const double> own);

    /// At the last evaluation: the derivative in each one's own argument, and those in the parameters.
    [[nodiscard]] std::span<const double> slopes() const;
    Pointwise& in_parameters() { return pointwise_; }

    /// Adds the derivatives of the last `sum`, where the arguments start at `offset`.
    void add_gradient(std::size_t offset, std::span<double> gradient);

private:
    Pointwise pointwise_;
    std::vector<double> ones_;
    std::vector<double> zeros_;
};

/// One function's part of Transform: a coefficient's log, logit or value is `centre + scale * z`. Spans hold all of
/// theta or of a position, and the parameters in theta must be in place.
class CoefficientTransform {
public:
    CoefficientTransform(const Problem& problem, const CoefficientPrior& prior, std::size_t offset);

    /// Returns the log of the Jacobian, with or without the scales.
    double constrain(std::span<const double> position, std::span<double> theta, bool with_scales);
    void unconstrain(std::span<const double> theta, std::span<double> position);

    /// At the last `constrain`: takes the gradient in the coefficients to z and to the parameters, and adds that of the
    /// log Jacobian.
    void pullback(std::span<double> gradient);
    void add_jacobian_gradient(std::span<double> gradient, bool with_scales);

    /// The parameters' entries must already be changes of theta.
    void tangent(std::span<double> direction);

    /// The sum of the logs of the scales, each with a weight. Its gradient in theta is added.
    double weighted_log_scales(std::span<const double> weights, std::span<double> gradient);

private:
    std::size_t offset_;
    std::size_t size_;
    Elementwise value_;
    Elementwise inverse_;
    Elementwise log_slope_;  ///< Of the map from the log or logit
    Elementwise log_scale_;
    std::vector<double> scratch_;
};

}  // namespace bbilo
