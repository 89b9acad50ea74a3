#pragma once

#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

namespace bbilo {

/// What the draws of one quantity say. The last four are not numbers where the draws are too few, or all equal.
struct Estimate {
    double mean = NAN;
    double sd = NAN;
    double q5 = NAN;
    double q50 = NAN;
    double q95 = NAN;
    double mcse = NAN;  ///< Of the mean
    double ess_bulk = NAN;
    double ess_tail = NAN;
    double rhat = NAN;

    /// The lesser effective size; 0 if either is unknown.
    [[nodiscard]] double ess() const;
};

/// The mean, sd and quantiles alone.
Estimate describe(std::vector<double> draws);

/// The standard normal's.
double normal_quantile(double probability);

/// Linear between order statistics.
double quantile(std::span<const double> sorted, double probability);

/// The rank-normalised split diagnostics of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), for quantities
/// that all have the same number of draws. Threads may share it.
class Convergence {
public:
    Convergence(std::size_t chains, std::size_t draws);

    /// Of one quantity's draws, chain after chain.
    [[nodiscard]] Estimate estimate(std::span<const double> draws) const;

    /// The draws of the half chains, each replaced by the normal quantile of its rank.
    [[nodiscard]] std::vector<double> normal_scores(std::span<const double> draws) const;

private:
    [[nodiscard]] std::vector<double> halves(std::span<const double> draws) const;
    [[nodiscard]] std::vector<double> ranked(const std::vector<double>& values) const;

    std::size_t chains_;
    std::size_t draws_;
    std::vector<double> scores_;  ///< For each rank
};

}  // namespace bbilo
