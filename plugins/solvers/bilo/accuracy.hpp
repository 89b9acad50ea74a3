#pragma once

#include <bbilo/solver.hpp>

#include "numerics/dense.hpp"

#include <memory>
#include <vector>

// How far apart two solvers are, in the terms that matter: a small loss is not a small error.
namespace bbilo {

using Positions = std::vector<std::vector<double>>;

/// What a solver gives at one theta.
struct Observation {
    bool solved = false;
    double log_density = 0;
    double loss = 0;
    Vector gradient;    ///< Empty where there is no posterior
    Vector readings;    ///< Each row of each reading that depends on the fields
    Vector precisions;  ///< One over their noise
    Matrix fields;      ///< At fresh points, one column a field
};

/// Takes observations of one Forward.
class Witness {
public:
    Witness(const Problem& problem, std::unique_ptr<Forward> forward);

    Observation at_position(std::span<const double> position);
    std::vector<Observation> at_positions(const Positions& positions);

    /// Without the density, so the observed columns are not used.
    Observation at_theta(std::span<const double> theta);

    Posterior& posterior() { return posterior_; }

private:
    void read(std::span<const double> theta, std::span<const double> values, Observation& observation);

    const Problem& problem_;
    Posterior posterior_;
    std::vector<Forward::Reader> fields_;
};

/// Root mean squares over the observations that both solvers solved; infinite if there are none.
struct Gap {
    /// In posterior standard deviations. A change g in the gradient moves the mean by |A'g|, where A A' is the
    /// covariance. A change in the readings counts too, in noise standard deviations a row.
    double posterior = 0;

    /// The change in the fields, relative to how much they vary.
    double fields = 0;
};

/// Without gradients, `posterior` is the bound that the readings give, and `laplace` is not used.
Gap gap_between(std::span<const Observation> a, std::span<const Observation> b, const Laplace& laplace);

/// Draws from the normal approximation, spread a little wider, and drawn in where the density is far lower than it
/// says.
struct Survey {
    Positions positions;
    std::vector<Observation> observations;
};
Survey survey(
    Witness& witness, const Laplace& laplace, double peak, std::size_t count, Random& random,
    const std::function<void()>& after_each = [] {});

/// Up to `most` directions in theta that span the posterior's spread about a position, one a column.
Matrix spread(const Problem& problem, const Laplace& laplace, std::span<const double> position, Index most,
              Random& random);

/// Adds the work, but not the last loss.
Effort& operator+=(Effort& total, const Effort& more);

}  // namespace bbilo
