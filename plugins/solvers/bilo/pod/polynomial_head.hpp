#pragma once

#include <bbilo/comparison.hpp>

#include "bilo/reduction/polynomial.hpp"

namespace bbilo {

using HeadMaker = std::function<std::unique_ptr<Forward>()>;

/// A POD head's weights as polynomials in theta, over a ball that holds the posterior. A step within it solves nothing.
/// The probes are linear in the weights, so only their own polynomials are kept.
class PolynomialHead {
public:
    /// About the mean of some draws, of which the first gives the noise. Null where few polynomials cannot
    /// follow the head.
    static std::shared_ptr<const PolynomialHead> fit(const Problem& problem, const HeadMaker& head,
                                                     const Positions& draws, const Context& context);

    /// Null if the state has none.
    static std::shared_ptr<const PolynomialHead> load(const Problem& problem, const State& state);
    void save(State& state) const;

    /// The share of some positions that are outside the ball.
    [[nodiscard]] double share_outside(const Problem& problem, const Positions& positions) const;

    Polynomials polynomials;
    Matrix coefficients;  ///< A row for each of the probes' values
    double error = 0;     ///< The worst at fresh points, in noise sds over all the data
};

/// The head itself serves outside the ball, and wherever a field is read.
std::unique_ptr<Forward> polynomial_forward(const Problem& problem, std::shared_ptr<const PolynomialHead> polynomials,
                                            std::unique_ptr<Forward> head);

}  // namespace bbilo
