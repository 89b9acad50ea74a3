#include "run/audit.hpp"

#include "balances/balances.hpp"
#include "members/joint_forward.hpp"
#include "run/inquiry.hpp"
#include "run/kept_draws.hpp"
#include "run/progress.hpp"
#include "run/quadrature_check.hpp"
#include "run/truncation.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

using Inquiries = std::vector<std::unique_ptr<Inquiry>>;  ///< Null for a mode that is not audited

/// Gaps that differ between the modes change their weights, which moves a mean by at most the gaps' sd.
double weight_error(const Inquiries& inquiries) {
    double total = 0;
    double sum = 0;
    double squares = 0;
    for (const auto& inquiry : inquiries) {
        if (!inquiry) continue;
        total += inquiry->share_of_draws();
        sum += inquiry->share_of_draws() * inquiry->mean_gap();
    }
    for (const auto& inquiry : inquiries) {
        if (inquiry) squares += inquiry->share_of_draws() * std::pow(inquiry->mean_gap() - sum / total, 2);
    }
    return total > 0 ? std::sqrt(squares / total) : 0;
}

Positions positions_to_refine(const Inquiries& inquiries) {
    std::vector<double> errors;
    for (const auto& inquiry : inquiries) errors.push_back(inquiry ? inquiry->decide().worst() : 0);
    const bool misweighed = weight_error(inquiries) > tolerable_shift;
    Positions positions;
    for (std::size_t k = 0; k < inquiries.size(); ++k) {
        if (inquiries[k] && (misweighed || !(errors[k] <= tolerable_shift)))
            std::ranges::copy(inquiries[k]->positions(), std::back_inserter(positions));
    }
    return positions;
}

/// The worst mode's figures. The method is that of the mode with the weakest audit.
std::optional<Audit> combine(const Experiment& experiment, const Inquiries& inquiries, double seconds) {
    std::optional<Audit> all;
    for (std::size_t k = 0; k < inquiries.size(); ++k) {
        if (!inquiries[k]) continue;
        Audit own = inquiries[k]->extend(seconds / static_cast<double>(inquiries.size()));
        own.method = experiment.solver->at(k).report().audit;
        if (own.method.name.empty()) own.method.name = experiment.answering_solver();
        if (all) {
            own.draws = all->draws += own.draws;
            own.failures = all->failures += own.failures;
            own.method = all->method = all->method.independent ? own.method : all->method;
        }
        if (!all || own.worst() > all->worst()) all = std::move(own);
    }
    if (all) all->shift_sd = std::max(all->shift_sd, weight_error(inquiries));
    return all;
}

std::vector<Finding> check_balances(const Experiment& experiment, const Checkpoint& checkpoint, std::size_t mode,
                                    const Context& context) {
    const auto forward = experiment.solver->at(mode).forward();
    if (forward->drifts()) forward->load(checkpoint.chains.front().forward);
    const auto& position = mode == 0 ? checkpoint.laplace.mode : experiment.solver->components().at(mode).laplace.mode;
    const std::vector<double> theta = constrain(experiment.problem, position);
    std::vector<double> probed(probe_count(experiment.problem));
    if (!forward->solve(theta, probed)) return {};
    std::vector<Finding> worst;
    for (const Member& member : experiment.members) {
        for (Finding& finding :
             balance_findings(*member.problem, *solved_part(*forward, member), member.own(theta), context)) {
            finding.message = member.about(finding.message);
            if (worst.empty() || finding.severity > worst.front().severity) worst = {finding};
        }
    }
    return worst;
}

void audit_truncation(const Experiment& experiment, const Checkpoint& checkpoint, const Context& context,
                      AuditResult& result) {
    constexpr std::size_t most_draws = 96;
    if (experiment.problem.functions.empty()) return;
    const Positions draws = kept_draws(experiment.problem, checkpoint, true, most_draws);
    for (const TruncationError& error : truncation_errors(experiment, checkpoint.laplace, draws, context)) {
        if (result.figures) result.figures->truncation = std::max(result.figures->truncation.value_or(0), error.effect);
        if (auto finding = truncation_finding(experiment, error)) result.findings.push_back(std::move(*finding));
    }
}

}  // namespace

AuditResult audit_run(const Experiment& experiment, const Checkpoint& checkpoint, const Watched& watched,
                      const Context& context, double seconds) {
    const Stopwatch clock;
    AuditResult result;
    Inquiries inquiries(experiment.solver->count());
    std::vector<Finding> imbalances;
    for (std::size_t k = 0; k < inquiries.size(); ++k) {
        try {
            inquiries[k] = Inquiry::open(experiment, checkpoint, watched, k, context);
            if (!inquiries[k]) continue;
        } catch (const SolverError& error) {
            result.findings.push_back(
                {Finding::Severity::warning, "audit",
                 fmt::format("the solver's error is unknown, because the audit's finer method failed: {}",
                             error.what())});
        }
        if (imbalances.empty()) imbalances = check_balances(experiment, checkpoint, k, context);
    }
    result.to_refine = positions_to_refine(inquiries);
    result.figures = combine(experiment, inquiries, seconds - clock.seconds());
    if (result.figures) {
        result.figures->refinements = checkpoint.refinements;
        std::ranges::move(audit_findings(*result.figures, experiment.answering_solver()),
                          std::back_inserter(result.findings));
    }
    std::ranges::move(imbalances, std::back_inserter(result.findings));
    if (auto finding = quadrature_finding(experiment, checkpoint, watched, context))
        result.findings.push_back(std::move(*finding));
    audit_truncation(experiment, checkpoint, context, result);
    return result;
}

}  // namespace bbilo
