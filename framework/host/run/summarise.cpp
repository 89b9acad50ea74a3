#include "diagnostics/findings.hpp"
#include "run/pointwise_row.hpp"
#include "run/results.hpp"
#include "run/visited_modes.hpp"
#include "settings/access.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace bbilo {
namespace {

Troubles count_troubles(const Checkpoint& checkpoint, const Sampler& sampler) {
    const Draws statistics = checkpoint.series(&ChainRecord::statistics, checkpoint.warmup, checkpoint.goal);
    const auto& series = statistics.series;
    Troubles troubles;
    for (std::size_t i = 0; i < series.front().size(); ++i) {
        const bool failed = series[statistic::lower_failures][i] > 0;
        troubles.failed_solves += failed ? 1 : 0;
        troubles.saturations += series[statistic::saturated][i] > 0 ? 1 : 0;
        if (series[statistic::diverging][i] == 0) continue;
        const bool has_momentum = !sampler.approximates() && series[statistic::energy][i] != -series[statistic::lp][i];
        troubles.divergences += has_momentum ? 1 : 0;
        troubles.dead_ends += has_momentum || failed ? 0 : 1;
    }
    return troubles;
}

void add_importance(const Checkpoint& checkpoint, const Watched& watched, Summary& summary) {
    const Draws statistics = checkpoint.series(&ChainRecord::statistics, checkpoint.warmup, checkpoint.goal);
    std::vector<double> log_weights = statistics.series[statistic::lp];
    std::ranges::transform(log_weights, statistics.series[statistic::energy], log_weights.begin(), std::plus());
    summary.importance = weigh_draws(watched, log_weights);
    summary.findings.push_back(importance_finding(*summary.importance, log_weights.size()));
}

/// Adds the modes and the findings about the fit, both from the posterior at the densest mode.
void describe_modes(const Experiment& experiment, const Checkpoint& checkpoint, const VisitedModes& visited,
                    Summary& summary) {
    Posterior posterior(experiment.problem, experiment.solver->forward());
    const ChainRecord& chain = checkpoint.chains.front();
    if (posterior.drifts()) posterior.forward().load(chain.forward);
    // A solver that drifts, or samples unknowns of its own, is at its best where a chain has left it.
    const bool settled = !posterior.drifts() && posterior.dimension() == experiment.problem.dimension();
    const double density = posterior.log_density(settled ? checkpoint.laplace.mode : chain.position, {});
    summary.modes = visited.summaries(settled ? density : NAN);
    std::ranges::move(visited.findings(), std::back_inserter(summary.findings));
    if (std::isfinite(density))
        std::ranges::move(residual_findings(experiment, posterior), std::back_inserter(summary.findings));
}

std::vector<Finding> all_findings(const Experiment& experiment, const Checkpoint& checkpoint, const Watched& watched,
                                  const VisitedModes& visited, std::vector<Finding> findings) {
    for (const auto& more :
         {sampling_findings(watched, count_troubles(checkpoint, *experiment.sampler), experiment.sampling),
          identification_findings(experiment.problem, visited.in_heaviest(watched))}) {
        findings.insert(findings.end(), more.begin(), more.end());
    }
    const auto derived =
        std::span(watched.quantities).subspan(experiment.problem.parameters.size(), derived_names(experiment).size());
    const auto undefined =
        std::ranges::find_if(derived, [](const Quantity& own) { return std::isnan(own.estimate.mean); });
    if (undefined != derived.end()) {
        findings.push_back(
            {Finding::Severity::warning, "derived_undefined",
             fmt::format("{} is not a finite number at every draw, so it has no summary. Look for a log, a "
                         "root or a division in it.",
                         undefined->name)});
    }
    if (!checkpoint.pointwise && !experiment.data.empty()) {
        findings.push_back({Finding::Severity::note, "pointwise_omitted",
                            fmt::format("chains.h5 has no log_likelihood or posterior_predictive, which would pass "
                                        "{:.0f} MB or the memory allowed, so there is no cross-validation. For them, "
                                        "run with fewer draws.",
                                        PointwiseRow::most_values(experiment) * sizeof(double) / 1e6)});
    }
    std::stable_sort(findings.begin(), findings.end(),
                     [](const Finding& a, const Finding& b) { return a.severity > b.severity; });
    return findings;
}

/// A run folder moves, and is shared, so its notes name a file without its folder.
std::vector<std::string> portable_notes(const Experiment& experiment) {
    std::vector<std::string> notes = experiment.notes();
    for (const auto& file : SettingsAccess::files(experiment.spec)) {
        for (std::string& note : notes) {
            if (note.starts_with(file.string() + ":")) note.replace(0, file.string().size(), file.filename().string());
        }
    }
    return notes;
}

void add_derived(const Experiment& experiment, std::span<const double> mode, Summary& summary) {
    const auto forward = derived_read_fields(experiment) ? experiment.solver->forward() : nullptr;
    const std::vector<double> values = Derivation(experiment, forward.get()).at(mode);
    summary.map.insert(summary.map.end(), values.begin(), values.end());
    summary.derived = values.size();
}

FunctionSummary summarise_function(const Problem& problem, std::size_t index, const Draws& theta,
                                   std::span<const double> mode) {
    const auto& [name, family, offset] = problem.functions[index];
    const auto coefficients = mode.subspan(offset, family->size());
    FunctionSummary summary{name,
                            family->size(),
                            family->identifiable(),
                            {INFINITY, -INFINITY},
                            {INFINITY, 0},
                            {coefficients.begin(), coefficients.end()}};
    Watched values = function_values(problem, index, theta);
    for (auto& series : values.draws.series) {
        const Estimate estimate = describe(std::move(series));
        summary.mean = {std::min(summary.mean[0], estimate.mean), std::max(summary.mean[1], estimate.mean)};
        summary.sd = {std::min(summary.sd[0], estimate.sd), std::max(summary.sd[1], estimate.sd)};
    }
    return summary;
}

}  // namespace

Summary summarise(const Experiment& experiment, const Checkpoint& checkpoint, const Watched& watched,
                  std::vector<Finding> findings, const Context& context) {
    const Problem& problem = experiment.problem;
    Summary summary{.model = experiment.model_name,
                    .solver = experiment.answering_solver(),
                    .sampler = experiment.sampler_name,
                    .seed = experiment.seed,
                    .threads = checkpoint.threads,
                    .chains = checkpoint.chains.size(),
                    .warmup = checkpoint.warmup,
                    .draws = checkpoint.goal,
                    .quantities = watched.quantities,
                    .lower_level = experiment.solver->report()};
    for (const auto& chain : checkpoint.chains) add_effort(summary.lower_level.effort, chain.effort);
    add_effort(summary.lower_level.effort, checkpoint.earlier_effort);
    for (Finding& finding : std::exchange(summary.lower_level.findings, {})) findings.push_back(std::move(finding));
    summary.findings = std::move(findings);
    if (experiment.sampler->approximates()) add_importance(checkpoint, watched, summary);
    const VisitedModes visited(experiment, checkpoint);
    describe_modes(experiment, checkpoint, visited, summary);
    summary.findings = all_findings(experiment, checkpoint, watched, visited, std::move(summary.findings));
    summary.notes = portable_notes(experiment);
    summary.loo = cross_validate(experiment, checkpoint, context);
    summary.verdict = verdict_of(summary.findings);

    const std::vector<double> mode = constrain(problem, checkpoint.mode());
    summary.map.assign(mode.begin(), mode.begin() + std::ssize(problem.parameters));
    add_derived(experiment, mode, summary);
    if (problem.functions.empty()) return summary;
    const Draws theta = checkpoint.series(&ChainRecord::theta, checkpoint.warmup, checkpoint.goal);
    for (std::size_t i = 0; i < problem.functions.size(); ++i) {
        summary.functions.push_back(summarise_function(problem, i, theta, mode));
    }
    return summary;
}

}  // namespace bbilo
