#include "run/quadrature_check.hpp"

#include "diagnostics/shift.hpp"
#include "expression/nonlocal.hpp"
#include "run/kept_draws.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace bbilo {
namespace {

constexpr std::size_t draws_tried = 8;

/// No whole number, so that the two rules share no panel.
constexpr double finer = 2.3;

/// The log likelihood of the terms that read elsewhere, under both rules.
std::array<std::vector<Prediction>, 2> densities(const Experiment& experiment, Forward& forward) {
    std::array<std::vector<Prediction>, 2> rules;
    for (const Member& member : experiment.members) {
        for (const Term& term : member.problem->terms) {
            if (!has_nonlocal(term.log_density)) continue;
            rules[0].push_back(Prediction::lowered(member, term.log_density, term.points, &forward));
            rules[1].push_back(Prediction::lowered(member, term.log_density, term.points, &forward, finer));
        }
    }
    return rules;
}

double total(std::vector<Prediction>& terms, std::span<const double> theta) {
    double sum = 0;
    for (Prediction& term : terms) {
        const auto rows = term.at(theta);
        sum = std::accumulate(rows.begin(), rows.end(), sum);
    }
    return sum;
}

}  // namespace

std::optional<Finding> quadrature_finding(const Experiment& experiment, const Checkpoint& checkpoint,
                                          const Watched& watched, const Context& context) {
    const auto reads = [](const Member& member) {
        return std::ranges::any_of(member.problem->terms, has_nonlocal, &Term::log_density) ||
               std::ranges::any_of(member.problem->model.derived(), has_nonlocal, &Derived::value);
    };
    if (std::ranges::none_of(experiment.members, reads)) return {};
    const auto forward = experiment.solver->forward();
    if (forward->drifts()) forward->load(checkpoint.chains.front().forward);
    auto [usual, fine] = densities(experiment, *forward);
    Derivation derived(experiment, forward.get());
    Derivation finely_derived(experiment, forward.get(), finer);

    std::vector<double> probed(probe_count(experiment.problem));
    std::vector<double> gaps;
    double worst = 0;
    std::string what = "the posterior";
    for (const auto& theta : kept_draws(experiment.problem, checkpoint, true, draws_tried)) {
        context.breathe();
        if (!forward->solve(theta, probed)) continue;
        gaps.push_back(total(fine, theta) - total(usual, theta));
        const std::vector<double> a = derived.at(theta);
        const std::vector<double> b = finely_derived.at(theta);
        for (std::size_t k = 0; k < a.size(); ++k) {
            const Quantity& quantity = watched.quantities[experiment.problem.parameters.size() + k];
            const double error = std::abs(a[k] - b[k]) / derived_scale(quantity.estimate);
            if (error > worst) std::tie(worst, what) = std::pair(error, quantity.name);
        }
    }
    // A mean moves by at most the sd of the gap in log density.
    if (const double spread = gaps.size() > 1 ? describe(gaps).sd : 0; spread > worst) {
        worst = spread;
        what = "the posterior";
    }
    if (!(worst > tolerable_shift)) return {};
    return Finding{
        worst > 1 ? Finding::Severity::failure : Finding::Severity::warning, "quadrature",
        fmt::format("An integral, or a read at a place that moves, has too few nodes: more would move {} by up "
                    "to {:.2g} sd. Set model.quadrature = {:g}.",
                    what, worst, 4 * experiment.stated.fineness)};
}

}  // namespace bbilo
