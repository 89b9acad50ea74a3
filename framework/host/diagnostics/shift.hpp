#pragma once

#include <bbilo/solver.hpp>

#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <vector>

// How far a solver's error has moved the posterior, from a finer method's verdict on a few draws.
namespace bbilo {

/// An error of more posterior standard deviations than this is worth a warning, or a refinement.
inline constexpr double tolerable_shift = 0.2;

/// What the solver's error has done to one quantity. Both are signed, as this run less the finer method.
struct Shift {
    std::string name;
    double mean = NAN;  ///< In posterior sds
    double sd = NAN;    ///< As a share of the finer method's
};

struct Audit {
    double shift_sd = 0;   ///< The worst mean's, or more where the draws leave room for more
    double sd_change = 0;  ///< Likewise of the sds, as a share
    double spread = 0;     ///< The sd of the difference in log density
    std::size_t draws = 0;
    std::size_t failures = 0;     ///< Draws that one of the two methods could not solve
    std::size_t refinements = 0;  ///< How often an earlier audit made the run start again
    std::vector<Shift> quantities;
    AuditMethod method;                ///< Without a name in a summary from before it was recorded
    std::optional<double> truncation;  ///< The worst effect of cutting a function's series short

    [[nodiscard]] double worst() const { return std::fmax(shift_sd, sd_change); }
};

/// One draw, under both methods. Differences are the finer method's less the run's own.
struct Comparison {
    double gap = 0;  ///< In log density
    std::vector<double> position;
    std::vector<double> slope;   ///< The difference in gradient
    std::vector<double> scores;  ///< Each quantity, in sds from its mean
    std::vector<double> pulls;   ///< The covariance of each score with slope . position, over the whole posterior
};

/// `failures` counts the draws that gave no comparison.
Audit estimate_shifts(std::span<const Comparison> comparisons, std::size_t failures,
                      const std::vector<std::string>& names);

/// A warning or a failure where the shift is too large, and a note where the run has been refined.
std::vector<Finding> audit_findings(const Audit& audit, const std::string& solver);

}  // namespace bbilo
