#pragma once

#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

// Leave-one-out cross-validation by Pareto smoothed importance sampling (Vehtari, Gelman and Gabry 2017).
namespace bbilo {

/// Above this Pareto k, leaving the row out changes the posterior too much for its estimate to be trusted.
inline constexpr double trusted_k = 0.7;

struct LeftOut {
    double elpd = NAN;      ///< The log density of the row, under the posterior without it
    double within = NAN;    ///< And under the posterior with it
    double pareto_k = NAN;  ///< The shape of the weights' tail
};

/// From one row's log likelihood at each draw.
LeftOut leave_out(std::vector<double> log_likelihoods);

/// A sum over rows, with its standard error.
struct Total {
    double value = NAN;
    double se = NAN;
};
Total total_of(std::span<const double> rows);

struct CrossValidation {
    std::vector<double> elpd;  ///< Of each row: by the observed columns' names, then in the files' order
    std::vector<double> pareto_k;
    double effective_parameters = NAN;
    std::uint32_t observations = 0;  ///< A checksum of the observed values, since only equal data can be compared

    /// The rows whose k is too large.
    [[nodiscard]] std::size_t doubtful() const;
};

}  // namespace bbilo
