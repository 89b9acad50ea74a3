#include "diagnostics/findings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace bbilo {
namespace {

using Severity = Finding::Severity;

constexpr double trusted_ess = 400;
constexpr double failing_rhat = 1.2;
constexpr std::size_t telling_draws = 100;  ///< In fewer a chain, a large R-hat may be chance
constexpr double heavy_kurtosis = 6;        ///< A Laplace distribution's
constexpr double trusted_sd_error = 0.05;

/// Chains that are each at rest, with a gap between them that none crosses.
std::optional<Finding> separate_modes(const Watched& watched) {
    const Draws& draws = watched.draws;
    for (std::size_t i = 0; i < watched.quantities.size() && draws.count >= telling_draws / 2; ++i) {
        if (!(watched.quantities[i].estimate.rhat > failing_rhat)) continue;
        std::vector<Estimate> chains;
        for (auto first = draws.series[i].begin(); first != draws.series[i].end(); first += draws.count) {
            chains.push_back(describe({first, first + draws.count}));
        }
        std::sort(chains.begin(), chains.end(), [](const auto& a, const auto& b) { return a.q50 < b.q50; });
        for (std::size_t upper = 1; upper < chains.size(); ++upper) {
            const Estimate& low = chains[upper - 1];
            const Estimate& high = chains[upper];
            if (low.sd == 0 || high.sd == 0 || high.q5 - low.q95 < low.sd + high.sd) continue;
            return Finding{Severity::failure, "multimodal",
                           fmt::format("The chains sit in different modes, with {} near {:.4g} in one and {:.4g} in "
                                       "another, so their shares of the draws mean nothing. Rule a mode out by a prior "
                                       "or a bound, or run once for each with its own init.",
                                       watched.quantities[i].name, low.q50, high.q50)};
        }
    }
    return {};
}

void add_mixing(const Watched& watched, const Sampling& sampling, std::vector<Finding>& findings) {
    const std::size_t count = watched.draws.count;
    const std::string longer = fmt::format("{}Lengthen the run with `bbilo resume DIR --draws {}`",
                                           sampling.draws ? "" : "Sampling stopped at sampler.max_draws. ",
                                           std::max(4 * count, telling_draws));
    const Quantity& unsettled = greatest_rhat(watched.quantities);
    const double rhat = unsettled.estimate.rhat;
    if (count >= telling_draws && std::isnan(rhat)) {
        findings.push_back({Severity::failure, "rhat",
                            fmt::format("The chains never moved in {}. Try a longer sampler.warmup, a smaller step, or "
                                        "a tighter solver.tolerance.",
                                        unsettled.name)});
    } else if (rhat >= rhat_limit) {
        findings.push_back({rhat > failing_rhat && count >= telling_draws ? Severity::failure : Severity::warning,
                            "rhat",
                            fmt::format("The chains disagree: R-hat is {:.3f} for {}, and should be under {}. {}, or "
                                        "raise sampler.warmup.",
                                        rhat, unsettled.name, rhat_limit, longer)});
    }
    const Quantity& slowest = least_ess(watched.quantities);
    const double wanted = sampling.draws ? trusted_ess : sampling.target_ess;
    if (slowest.estimate.ess() < wanted) {
        findings.push_back({Severity::warning, "low_ess",
                            fmt::format("The effective sample size is {:.0f} for {}, under the {:.0f} wanted, so its "
                                        "figures are rough. {}.",
                                        std::floor(slowest.estimate.ess()), slowest.name, wanted, longer)});
    }
}

/// The Monte Carlo error of an sd, as a share of it, where the tails are heavy; otherwise 0. Effective sizes go by
/// ranks, and so cannot see it. It is a floor, because the draws may not have reached the tail that matters most.
double sd_error_from_tails(const Estimate& estimate, std::vector<double> draws, const Convergence& convergence) {
    if (estimate.ess() < least_ess_to_judge) return 0;
    for (double& draw : draws) draw = std::pow((draw - estimate.mean) / estimate.sd, 2);
    const double kurtosis = std::inner_product(draws.begin(), draws.end(), draws.begin(), 0.0) / draws.size();
    return kurtosis > heavy_kurtosis ? convergence.estimate(draws).mcse / 2 : 0;
}

std::optional<Finding> heavy_tails(const Watched& watched) {
    constexpr std::size_t most_named = 6;
    const Convergence convergence(watched.draws.chains, watched.draws.count);
    std::vector<std::string> rough;
    for (std::size_t i = 0; i < watched.quantities.size(); ++i) {
        const Quantity& own = watched.quantities[i];
        const double error = sd_error_from_tails(own.estimate, watched.draws.series[i], convergence);
        if (error > trusted_sd_error) rough.push_back(fmt::format("{} (error {:.0f}%)", own.name, 100 * error));
    }
    if (rough.empty()) return {};
    if (rough.size() > most_named + 1) {
        rough[most_named] = fmt::format("and {} more", rough.size() - most_named);
        rough.resize(most_named + 1);
    }
    return Finding{
        Severity::note, "heavy_tail",
        fmt::format(
            "A few far draws decide the sd of {}. Such an sd is most often too low, and its "
            "true error may be far larger. Report the median and the 90% interval, or a logarithm under [derived].",
            fmt::join(rough, ", "))};
}

void add_troubles(const Troubles& troubles, std::size_t total, std::vector<Finding>& findings) {
    const auto add = [&](std::size_t count, double failing_share, const char* code, const char* message) {
        if (count == 0) return;
        findings.push_back({count > failing_share * total ? Severity::failure : Severity::warning, code,
                            fmt::format("{} of {} transitions {}", count, total, message)});
    };
    add(troubles.divergences, 0.25, "divergences",
        "diverged, so part of the posterior may have been missed. Try a smaller step (see `bbilo plugins` for the "
        "sampler's settings), firmer priors, or a tighter solver.tolerance.");
    add(troubles.failed_solves, 0.25, "lower_level_failures",
        "met a solve that failed, and turned back, so the posterior is cut off where the equations could not be "
        "solved. Bound the parameters to where a solution exists, or give the solver a larger network or grid.");
    add(troubles.dead_ends, 1, "zero_density",
        "proposed a point where the density is zero or cannot be computed, and turned back. If that is not meant, "
        "bound the parameters to where the likelihood is defined.");
    if (troubles.saturations > total / 100) {
        add(troubles.saturations, 1, "tree_depth",
            "were cut short at the greatest tree depth, which wastes time. Look for parameters that trade against "
            "each other, or raise sampler.warmup.");
    }
}

}  // namespace

const Quantity& least_ess(std::span<const Quantity> quantities) {
    return *std::min_element(quantities.begin(), quantities.end(),
                             [](const auto& a, const auto& b) { return a.estimate.ess() < b.estimate.ess(); });
}

const Quantity& greatest_rhat(std::span<const Quantity> quantities) {
    const auto badness = [](const Quantity& q) { return std::isnan(q.estimate.rhat) ? INFINITY : q.estimate.rhat; };
    return *std::max_element(quantities.begin(), quantities.end(),
                             [&](const auto& a, const auto& b) { return badness(a) < badness(b); });
}

std::vector<Finding> sampling_findings(const Watched& watched, const Troubles& troubles, const Sampling& sampling) {
    std::vector<Finding> findings;
    if (auto modes = separate_modes(watched)) findings.push_back(std::move(*modes));
    add_mixing(watched, sampling, findings);
    if (auto tails = heavy_tails(watched)) findings.push_back(std::move(*tails));
    add_troubles(troubles, watched.draws.chains * watched.draws.count, findings);
    return findings;
}

std::string verdict_of(const std::vector<Finding>& findings) {
    Severity worst = Severity::note;
    for (const auto& finding : findings) worst = std::max(worst, finding.severity);
    return worst == Severity::failure ? "failed" : worst == Severity::warning ? "warning" : "ok";
}

}  // namespace bbilo
