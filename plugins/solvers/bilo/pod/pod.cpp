#include "bilo/head/continuation_solver.hpp"
#include "bilo/options/reference.hpp"
#include "bilo/options/thresholds.hpp"
#include "bilo/pod/pod_snapshots.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

/// Snapshots reach this many times as far as a normal posterior's bulk, since tails are often longer than that.
constexpr double widening = 3;

/// But beyond the bulk they move no unknown by more than so many prior sds, since the prior cuts such a tail short.
constexpr double prior_reach = 3;

/// The teacher's tolerances. On a grid the head feels the teacher's residual, which can be large even where its values
/// are right, so finer teachers follow; on a lattice its slopes at the nodes are exact.
std::vector<double> teacher_tolerances(const PodOptions& options) {
    return options.grid ? std::vector{0.03, 1e-3, 3e-5} : std::vector{0.08};
}

std::unique_ptr<Solver> teacher_for(const PodOptions& options, double tolerance) {
    return bound_solver("reference", *options.method.problem, fmt::format("tolerance = {}", tolerance));
}

std::unique_ptr<PodSnapshots> snapshots_for(const PodOptions& options, const Solver& reference, Forward& teacher) {
    return options.grid ? grid_snapshots(options, teacher) : lattice_snapshots(options, reference, teacher);
}

Solved checked(Solved solved) {
    if (solved.head.solved) return solved;
    throw SolverError(
        "the POD of the reference solver's solutions cannot solve the equations. Leave network.width, network.encoding "
        "and solver.collocation unset, or use solver.type = \"reference\"");
}

/// A position at a random bearing from the mode, so many times as far as the edge of the bulk.
std::vector<double> far_draw(const Laplace& laplace, double reach, Random& random) {
    Vector step(laplace.mode.size());
    for (double& value : step) value = random.normal();
    step *= reach * (std::sqrt(step.size()) + 1) / step.norm();
    laplace.colour(span_of(step), span_of(step));
    const double moved = step.cwiseQuotient(const_view(laplace.scales)).lpNorm<Eigen::Infinity>();
    step *= std::clamp(prior_reach / moved, std::min(1 / reach, 1.0), 1.0);
    return to_vector(const_view(laplace.mode) + step);
}

Solved teach(const PodOptions& options, const Solver& reference, const Laplace& laplace, const Positions& known,
             const Context& context, SolverReport& report) {
    const Problem& problem = *options.method.problem;
    const auto forward = reference.forward();
    Evaluator teacher(problem, *forward);
    const Evaluation peak = teacher.at(laplace.mode);
    if (!peak.solved) throw SolverError("the equations have no solution at the mode. Check the priors and `init`");
    const auto snapshots = snapshots_for(options, reference, *forward);
    double counted = 0;
    const auto take = [&] {
        context.budget.draw(forward->effort().work - std::exchange(counted, forward->effort().work));
        snapshots->take();
    };
    std::vector<double> unused(probe_count(problem));
    const auto take_at = [&](std::span<const double> position) {
        if (forward->solve(constrain(problem, position), unused)) take();
    };
    context.budget.doing("collecting the reference solver's solutions");
    // The chains will go further into a tail than their warm-up did.
    for (const auto& position : known) {
        const Vector step = const_view(position) - const_view(laplace.mode);
        take_at(position);
        take_at(to_vector(const_view(laplace.mode) + thresholds::pod_reach * step));
    }

    Random random(context.seed, 0, 111 + known.size());
    const std::size_t batch = std::min<std::size_t>(8 + 3 * laplace.mode.size(), 24);
    std::optional<Solved> best;
    for (int round = 0; round < (options.grid ? 2 : thresholds::most_pod_rounds); ++round) {
        for (std::size_t k = 0; k < batch; ++k)
            take_at(far_draw(laplace, widening * std::sqrt((k + 1.0) / batch), random));
        Head head = snapshots->head(constrain(problem, laplace.mode));
        const TestDraws test = test_draws(teacher, laplace, peak.log_density, 4, random, take);
        ContinuationSolver solver(head, context.budget);
        report.pretraining_loss.push_back(solver.effort().loss);
        const auto seen = Evaluator(problem, solver).at(test.positions);
        const Distance distance = compare(seen, test.evaluations, laplace);
        const bool solved = head.solved && !seen.empty() && distance.failures == 0;
        const double error = solved ? distance.posterior : INFINITY;
        const std::size_t features = head.system.bases().front()->width() - 1;
        context.say(fmt::format("a POD of {} features from the reference solver: error {:.2g} sd", features, error));
        if (!best || error <= best->error)
            best = {std::move(head), laplace, error, solved ? std::ranges::max(seen, {}, &Evaluation::loss).loss : 0};
        if (error <= thresholds::enough && distance.fields <= thresholds::field_error) break;
        if (features == options.most_features) break;
    }
    report.effort.reference_solves += reference.report().effort.reference_solves + forward->effort().reference_solves;
    return std::move(best.value());
}

}  // namespace

Solved pretrain_pod(const PodOptions& options, const Context& context, SolverReport& report) {
    std::optional<Solved> best;
    for (const double tolerance : teacher_tolerances(options)) {
        const auto reference = teacher_for(options, tolerance);
        const Laplace laplace = reference->prepare(quiet(context));
        Solved solved = teach(options, *reference, laplace, {}, context, report);
        if (!best || solved.error < best->error) best = std::move(solved);
        if (best->error <= thresholds::pod_error) break;
    }
    return checked(std::move(best.value()));
}

Solved pretrain_pod(const PodOptions& options, const Solved& before, const Positions& positions, const Context& context,
                    SolverReport& report) {
    const auto reference = teacher_for(options, teacher_tolerances(options).back());
    reference->prepare_at(before.head.theta, quiet(context));
    return checked(teach(options, *reference, before.laplace, positions, context, report));
}

Solved pretrain_pod_at(const PodOptions& options, const std::vector<double>& theta, const Context& context,
                       SolverReport& report) {
    const auto reference = teacher_for(options, teacher_tolerances(options).back());
    reference->prepare_at(theta, quiet(context));
    const auto teacher = reference->forward();
    std::vector<double> unused(probe_count(*options.method.problem));
    if (!teacher->solve(theta, unused)) throw SolverError("the equations have no solution at these parameters");
    report.effort.reference_solves += reference->report().effort.reference_solves + 1;
    return checked({snapshots_for(options, *reference, *teacher)->head(theta)});
}

}  // namespace bbilo
