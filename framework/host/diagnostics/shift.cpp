#include "diagnostics/shift.hpp"

#include "numerics/sum.hpp"
#include "text/characters.hpp"
#include "text/magnitude.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

using Series = std::vector<double>;

template <typename Get>
Series collect(std::span<const Comparison> comparisons, Get get) {
    Series values;
    for (const Comparison& comparison : comparisons) values.push_back(get(comparison));
    return values;
}

double covariance(const Series& a, const Series& b) {
    const double centre_a = mean_of(a);
    const double centre_b = mean_of(b);
    double total = 0;
    for (std::size_t k = 0; k < a.size(); ++k) total += (a[k] - centre_a) * (b[k] - centre_b);
    return total / static_cast<double>(a.size() - 1);
}

/// The least-squares slope of y on x.
double regression(const Series& y, const Series& x) {
    const double variance = covariance(x, x);
    return variance > 0 ? covariance(x, y) / variance : 0;
}

/// The gaps, up to a constant, by the trapezium rule from the centre of the draws: exact for a quadratic.
struct Integral {
    Series whole;
    Series curved;  ///< Without its linear part
};

Integral integrate_slopes(std::span<const Comparison> comparisons) {
    Integral gaps{Series(comparisons.size()), Series(comparisons.size())};
    for (std::size_t j = 0; j < comparisons.front().position.size(); ++j) {
        const Series position = collect(comparisons, [j](const Comparison& c) { return c.position[j]; });
        const Series slope = collect(comparisons, [j](const Comparison& c) { return c.slope[j]; });
        const double centre = mean_of(position);
        const double central_slope = mean_of(slope);
        for (std::size_t k = 0; k < slope.size(); ++k) {
            gaps.whole[k] += (slope[k] + central_slope) * (position[k] - centre) / 2;
            gaps.curved[k] += (slope[k] - central_slope) * (position[k] - centre) / 2;
        }
    }
    return gaps;
}

std::string advice(const std::string& solver) {
    return fmt::format(
        "Leave the sizes and the tolerance in [solver] and [network] unset, or make them finer; if they "
        "are unset, smooth any jump in the model, or try a solver.type other than \"{}\"",
        solver);
}

std::string harm(const Audit& audit) {
    const auto worst_by = [&](double Shift::*member) {
        return *std::ranges::max_element(
            audit.quantities, {}, [member](const Shift& shift) { return std::fmax(std::abs(shift.*member), 0); });
    };
    const Shift moved = worst_by(&Shift::mean);
    if (audit.sd_change > audit.shift_sd) {
        const Shift scaled = worst_by(&Shift::sd);
        if (std::abs(scaled.sd) != audit.sd_change) {
            return "the solver's error has bent the posterior, and may have changed an sd by " +
                   change_in_words(audit.sd_change, "about");
        }
        const std::string degree = audit.sd_change < 1 ? fmt::format("about {:.0f}%", 100 * audit.sd_change) : "far";
        return fmt::format("the solver's error has made the posterior of {} {} too {}", quote(scaled.name), degree,
                           scaled.sd > 0 ? "wide" : "narrow");
    }
    const std::string distance = shift_in_words(audit.shift_sd, "about");
    if (std::abs(moved.mean) == audit.shift_sd && audit.sd_change > tolerable_shift) {
        // The error is far from linear, so the estimate cannot be trusted to say which mean.
        return "the solver's error has bent the posterior, and may have moved a mean by " + distance;
    }
    if (std::abs(moved.mean) == audit.shift_sd) {
        return fmt::format("the solver's error has moved the mean of {} by {}", quote(moved.name), distance);
    }
    const std::string evidence = audit.failures > 0 ? fmt::format("{} of the {} audited could not be solved again",
                                                                  audit.failures, counted(audit.draws, "draw"))
                                                    : "a finer method changes the log density erratically";
    return fmt::format("{}, so the solver's error may have moved a mean by {}", evidence, distance);
}

}  // namespace

// Reweighting the draws by exp(gap) would move the mean of f by Cov(f, gap), to first order. A few draws give that
// covariance poorly, but they give the gap's mean gradient g well, and all the draws give Cov(f, g . position). The
// chains' distribution is set by densities, and a solver's gradients may be rougher, so the gradients count only as
// far as they explain the gaps; the rest enters by its plain covariance.
Audit estimate_shifts(std::span<const Comparison> comparisons, std::size_t failures,
                      const std::vector<std::string>& names) {
    const auto solved = static_cast<double>(comparisons.size());
    Audit audit{.draws = comparisons.size() + failures, .failures = failures};
    for (const auto& name : names) audit.quantities.push_back({name});

    // Taking a share p of the mass away moves a mean by at most sqrt(p / (1 - p)) sds.
    audit.shift_sd = std::sqrt(static_cast<double>(failures) / std::max(solved, 1.0));
    if (comparisons.size() < 3) return audit;

    Series gaps = collect(comparisons, [](const Comparison& c) { return c.gap; });
    audit.spread = std::sqrt(covariance(gaps, gaps));
    const auto [explained, curved] = integrate_slopes(comparisons);
    const double trust = regression(gaps, explained);
    for (std::size_t k = 0; k < gaps.size(); ++k) gaps[k] -= trust * explained[k];

    // Two standard errors of a covariance with the unexplained part: a shift of that size could hide in it.
    audit.shift_sd = std::max(audit.shift_sd, 2 * std::sqrt(covariance(gaps, gaps) / solved));
    // The variance of the curved part bounds the second-order change of an sd, which a turned ridge makes large.
    audit.sd_change = trust * trust * covariance(curved, curved);
    for (std::size_t i = 0; i < names.size(); ++i) {
        const Series scores = collect(comparisons, [i](const Comparison& c) { return c.scores[i]; });
        const Series pulls = collect(comparisons, [i](const Comparison& c) { return c.pulls[i]; });
        Shift& shift = audit.quantities[i];
        shift.mean = -trust * mean_of(pulls) - covariance(scores, gaps);
        // A pull that grows with the score is a curvature, which takes that much from the precision.
        shift.sd = std::sqrt(std::max(1 - trust * regression(pulls, scores), 0.0)) - 1;
        // Where the truth is the narrower, the same pull moves a mean less, as in a Newton step.
        if (shift.sd > 0) shift.mean /= (1 + shift.sd) * (1 + shift.sd);
        audit.shift_sd = std::fmax(audit.shift_sd, std::abs(shift.mean));
        audit.sd_change = std::fmax(audit.sd_change, std::abs(shift.sd));
    }
    if (!std::isfinite(audit.spread)) audit.shift_sd = INFINITY;
    return audit;
}

std::vector<Finding> audit_findings(const Audit& audit, const std::string& solver) {
    std::vector<Finding> findings;
    if (audit.worst() > tolerable_shift) {
        findings.push_back({audit.worst() > 1 ? Finding::Severity::failure : Finding::Severity::warning, "audit",
                            fmt::format("{}. {}.", harm(audit), advice(solver))});
    }
    if (!audit.method.fallback.empty()) {
        findings.push_back({Finding::Severity::note, "audit_not_independent",
                            fmt::format("the audit used a finer copy of the {} solver, which may share its faults, "
                                        "because {}.",
                                        audit.method.name, audit.method.fallback)});
    }
    if (audit.refinements > 0) {
        findings.push_back({Finding::Severity::note, "refined",
                            fmt::format("the audit found the solver too coarse, so it was refined {}. The draws are "
                                        "those made after that.",
                                        audit.refinements == 1 ? "once" : "twice")});
    }
    return findings;
}

}  // namespace bbilo
