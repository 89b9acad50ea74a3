#include "diagnostics/findings.hpp"

#include "numerics/dense.hpp"
#include "posterior/joint_prior.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <set>

namespace bbilo {
namespace {

constexpr double rarity_of_conflict = 1e5;  ///< 4.8 sds of a normal prior
constexpr std::array<double, 3> levels{0.05, 0.5, 0.95};
using Quantiles = std::array<double, 3>;

/// The quantiles of the prior along one unconstrained axis through `position`. The grid widens geometrically from
/// `scale`, because the prior may be a million times wider than the posterior.
Quantiles prior_quantiles(Posterior& prior, std::vector<double> position, std::size_t axis, double scale) {
    constexpr int steps = 250;
    constexpr double step = 0.08;
    const double centre = position[axis];
    const auto at = [&](double index) { return centre + scale * std::sinh(step * (index - steps)); };
    std::vector<double> mass(2 * steps + 1);
    for (std::size_t i = 0; i < mass.size(); ++i) {
        position[axis] = at(i);
        mass[i] = prior.log_density(position, {}) + std::log(at(i + 0.5) - at(i - 0.5));
    }
    const double peak = *std::max_element(mass.begin(), mass.end());
    double total = 0;
    for (double& cell : mass) cell = total += std::exp(cell - peak);
    Quantiles quantiles{};
    for (std::size_t k = 0; k < levels.size(); ++k) {
        const double wanted = levels.at(k) * total;
        const std::size_t i = std::lower_bound(mass.begin(), mass.end() - 1, wanted) - mass.begin();
        const double below = i > 0 ? mass[i - 1] : 0;
        quantiles.at(k) = at(i - 0.5 + (wanted - below) / (mass[i] - below));
    }
    return quantiles;
}

/// One parameter's posterior beside its prior, on the unconstrained scale.
struct Contrast {
    double width = NAN;         ///< Of the 90% interval, as a share of the prior's
    double shift = NAN;         ///< Of the median, as a share of the prior's interval
    double prior_median = NAN;  ///< In the user's units
    double rarity = NAN;        ///< How many times denser the prior is at its own median than at the posterior's
};

/// Parameters in a hierarchy are left out: a slice through their joint prior is not their own prior.
std::vector<Contrast> contrasts(const Problem& problem, const Watched& watched) {
    const std::size_t count = problem.parameters.size();
    std::set<std::size_t> linked;
    for (std::size_t i = 0; i < count; ++i) {
        const Parameter& parameter = problem.parameters[i];
        for (const Expr* part : {&parameter.log_prior, &parameter.lower, &parameter.upper}) {
            for (const Symbol& symbol : symbols(*part, Symbol::Kind::parameter)) {
                if (symbol.index != i) linked.insert({i, symbol.index});
            }
        }
    }
    const Problem without_data{problem.model, problem.parameters, problem.functions, {}};
    const auto unconstrained = [&](double Estimate::*level) {
        std::vector<double> theta = initial_theta(problem);
        for (std::size_t i = 0; i < count; ++i) {
            if (!linked.contains(i)) theta[i] = watched.quantities[i].estimate.*level;
        }
        return unconstrain(without_data, theta);
    };
    const auto low = unconstrained(&Estimate::q5);
    const auto middle = unconstrained(&Estimate::q50);
    const auto high = unconstrained(&Estimate::q95);

    Posterior prior(without_data, nullptr);
    JointPrior in_own_units(without_data);
    std::vector<Contrast> found(count);
    for (std::size_t i = 0; i < count; ++i) {
        const double width = std::abs(high[i] - low[i]);
        if (linked.contains(i) || !(width > 0) || !std::isfinite(width)) continue;
        const auto [first, median, last] = prior_quantiles(prior, middle, i, width / 4);
        std::vector<double> expected = middle;
        expected[i] = median;
        const std::vector<double> theta = constrain(without_data, expected);
        // A density depends on the scale, so the lesser fall counts: a flat prior has a tail in its logit, and a vague
        // lognormal has one in its own units.
        const double fall =
            std::min(prior.log_density(expected, {}) - prior.log_density(middle, {}),
                     in_own_units.log_density(theta) - in_own_units.log_density(constrain(without_data, middle)));
        found[i] = {width / (last - first), std::abs(middle[i] - median) / (last - first), theta[i], std::exp(fall)};
    }
    return found;
}

/// The inverse of the parameters' correlation matrix. Ranks straighten a curved ridge. Empty if it is singular.
Matrix rank_precision(const Watched& watched, Index count) {
    const Convergence convergence(watched.draws.chains, watched.draws.count);
    Matrix scores;
    for (Index i = 0; i < count; ++i) {
        const std::vector<double> column = convergence.normal_scores(watched.draws.series[i]);
        if (i == 0) scores.resize(std::ssize(column), count);
        scores.col(i) = const_view(column).normalized();
    }
    Matrix factor = inner_product(scores, scores) + 1e-9 * Matrix::Identity(count, count);
    if (scores.rows() < 10 * count || !factorise(factor)) return {};
    Matrix precision = Matrix::Identity(count, count);
    solve_triangular(factor, Form::plain, precision);
    solve_triangular(factor, Form::transposed, precision);
    return precision;
}

/// A parameter that is nearly as wide as its prior, and yet would be narrow if certain others were known.
std::set<std::size_t> add_combinations(const Problem& problem, const Watched& watched,
                                       const std::vector<Contrast>& contrast, std::vector<Finding>& findings) {
    constexpr double narrowing = 4;
    const Matrix precision = rank_precision(watched, std::ssize(contrast));
    std::set<std::size_t> named;
    for (Index i = 0; i < precision.rows(); ++i) {
        if (named.contains(i) || !(contrast[i].width > 0.4) || precision(i, i) < narrowing * narrowing) continue;
        std::vector<std::string> group;
        for (Index j = 0; j < precision.rows(); ++j) {
            if (std::abs(precision(i, j)) < 0.2 * precision(i, i)) continue;
            group.push_back(problem.parameters[j].name);
            named.insert(j);
        }
        if (group.size() < 2) continue;
        std::string names = group.front();
        for (std::size_t k = 1; k < group.size(); ++k) names += (k + 1 < group.size() ? ", " : " and ") + group[k];
        findings.push_back({Finding::Severity::warning, "identified_in_combination",
                            fmt::format("The data fix {} only in combination, so the priors decide each one alone. "
                                        "Infer the combination as one parameter, fix one of them, or measure "
                                        "something that tells them apart.",
                                        names)});
    }
    return named;
}

/// Densest at the bound, and much nearer to it than the prior is.
std::optional<Finding> against_bound(const Parameter& parameter, const Estimate& estimate, const Contrast& contrast) {
    for (const bool lower : {true, false}) {
        const auto bound = (lower ? parameter.lower : parameter.upper).constant();
        if (!bound || !std::isfinite(*bound) || std::isnan(contrast.width)) continue;
        const double tail = std::abs((lower ? estimate.q5 : estimate.q95) - *bound);
        const double median = std::abs(estimate.q50 - *bound);
        if (tail > 0.17 * median || median > 0.25 * std::abs(contrast.prior_median - *bound)) continue;
        return Finding{Finding::Severity::warning, "mass_at_bound",
                       fmt::format("The posterior of {} is piled against its {} bound, {:g}. If the bound is not a "
                                   "physical one, widen it; if it is, report a one-sided limit, and check the model.",
                                   parameter.name, lower ? "lower" : "upper", *bound)};
    }
    return {};
}

Finding prior_conflict(const Parameter& parameter, const Estimate& estimate, const Contrast& contrast) {
    return {Finding::Severity::warning, "prior_conflict",
            fmt::format("The data and the prior disagree about {}: its posterior, near {:.3g}, lies far out in the "
                        "prior's {} tail. Check the units and the model, "
                        "or widen the prior.",
                        parameter.name, estimate.q50, estimate.q50 > contrast.prior_median ? "upper" : "lower")};
}

}  // namespace

std::vector<Finding> identification_findings(const Problem& problem, const Watched& watched) {
    const std::size_t count = problem.parameters.size();
    if (problem.terms.empty() || count == 0 ||
        least_ess(std::span(watched.quantities).first(count)).estimate.ess() < least_ess_to_judge) {
        return {};
    }
    std::vector<Finding> findings;
    const std::vector<Contrast> contrast = contrasts(problem, watched);
    const std::set<std::size_t> combined = add_combinations(problem, watched, contrast, findings);
    for (std::size_t i = 0; i < count; ++i) {
        const Parameter& parameter = problem.parameters[i];
        if (auto piled = against_bound(parameter, watched.quantities[i].estimate, contrast[i])) {
            findings.push_back(std::move(*piled));
        } else if (contrast[i].rarity > rarity_of_conflict) {
            findings.push_back(prior_conflict(parameter, watched.quantities[i].estimate, contrast[i]));
        } else if (!combined.contains(i) && contrast[i].width > 0.8 && contrast[i].shift < 0.15) {
            findings.push_back({Finding::Severity::warning, "uninformed",
                                fmt::format("The data do not inform {}: its posterior is about the same as its prior. "
                                            "Fix it at a known value, or measure where or when it matters.",
                                            parameter.name)});
        }
    }
    return findings;
}

}  // namespace bbilo
