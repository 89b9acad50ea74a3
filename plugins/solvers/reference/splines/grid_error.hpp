#pragma once

#include <bbilo/comparison.hpp>

#include "forward_map.hpp"

#include <cmath>

namespace bbilo::reference {

using Thetas = std::vector<std::vector<double>>;

/// How far a solution is from a better one.
struct Error {
    /// How far it may move a posterior mean, in that mean's sds. The 2-norm over all readings, in noise sds, bounds
    /// that.
    double data = 0;
    double fields = 0;  ///< The worst field's root mean square, relative to how much it varies

    /// As a multiple of what is allowed.
    [[nodiscard]] double over(const Error& goal) const { return std::fmax(data / goal.data, fields / goal.fields); }
};

/// The solutions of one scheme at several thetas.
struct Solutions {
    /// A nonlinear steady problem is anchored at the first of the thetas, which is reached from the inits. With
    /// `gradients` each solution has the posterior's, and the observed columns are used.
    Solutions(const Problem& problem, const Scheme& scheme, const Thetas& thetas, bool gradients, const Budget& budget);

    [[nodiscard]] bool solved() const { return evaluations.front().solved; }

    /// The worst over the first `count` thetas; away from the first, one that `better` cannot solve may have no
    /// solution. With gradients and the posterior's shape, it is the shift itself where that is less than its bound.
    [[nodiscard]] Error error_against(const Solutions& better, std::size_t count,
                                      const std::optional<Laplace>& shape) const;

    std::unique_ptr<ForwardMap> map;  ///< It holds the solution at the first theta
    std::vector<Evaluation> evaluations;
    double work = 0;  ///< Of a solve
};

}  // namespace bbilo::reference
