#include "diagnostics/importance.hpp"

#include "diagnostics/cross_validation.hpp"
#include "diagnostics/shift.hpp"
#include "numerics/dense.hpp"
#include "numerics/sum.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

/// With fewer effective weights, a mean's own error would be a tenth of an sd or more.
constexpr double least_weights = 100;

/// Weights this even are rounding error, whose tail has any shape.
constexpr double even_share = 0.98;

constexpr double tolerable_sd_change = 0.15;

}  // namespace

Importance weigh_draws(const Watched& watched, std::vector<double> log_weights) {
    Eigen::ArrayXd weights = (const_view(log_weights).array() - std::ranges::max(log_weights)).exp();
    weights /= weights.sum();
    view(log_weights) *= -1;
    Importance found{1 / weights.square().sum(), leave_out(std::move(log_weights)).pareto_k};
    for (const std::vector<double>& series : watched.draws.series) {
        Eigen::ArrayXd scores = const_view(series).array() - mean_of(series);
        scores /= std::sqrt(scores.square().mean());
        const double shift = (weights * scores).sum();
        found.shift_sd = std::fmax(found.shift_sd, std::abs(shift));
        found.sd_change =
            std::fmax(found.sd_change, std::abs(std::sqrt((weights * (scores - shift).square()).sum()) - 1));
    }
    return found;
}

Finding importance_finding(const Importance& importance, std::size_t draws) {
    using Severity = Finding::Severity;
    const auto& [ess, pareto_k, shift, sd_change] = importance;
    const bool even = ess >= even_share * static_cast<double>(draws);
    const std::string weights = fmt::format("its {} importance weights have an effective size of {:.0f}{}", draws, ess,
                                            even ? "" : fmt::format(" and a Pareto k of {:.2f}", pareto_k));
    if (!(ess >= least_weights) || !(even || pareto_k <= trusted_k)) {
        return {Severity::warning, "approximation",
                fmt::format("The Gaussian cannot be trusted, since {}. That is too uneven even to say how far off it "
                            "is. Take it as a first look, and remove sampler.type for the posterior itself.",
                            weights)};
    }
    const std::string figures = fmt::format("{}, and move a mean by up to {:.2f} sd and an sd by up to {:.0f}%",
                                            weights, shift, 100 * sd_change);
    if (shift <= tolerable_shift && sd_change <= tolerable_sd_change)
        return {Severity::note, "approximation", "the Gaussian fits the posterior: " + figures + "."};
    return {std::max(shift, sd_change) > 1 ? Severity::failure : Severity::warning, "approximation",
            "The Gaussian is not the posterior: " + figures + ". Remove sampler.type for the posterior itself."};
}

}  // namespace bbilo
