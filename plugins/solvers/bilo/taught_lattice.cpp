#include "bilo/taught_lattice.hpp"

#include "bilo/reference.hpp"
#include "bilo/snapshots.hpp"
#include "bilo/track.hpp"

#include <fmt/format.h>

namespace bbilo {
namespace {

constexpr std::string_view teacher_settings = "tolerance = 0.03";

/// Snapshots reach this many times as far as a normal posterior's bulk, since tails are often longer than that.
constexpr double widening = 3;
constexpr int most_rounds = 6;

Fit checked(Fit fit) {
    if (fit.solved) return fit;
    throw SolverError(
        "the features that were pretrained on the lattice cannot solve the equations. Leave network.width "
        "and solver.collocation unset, or use solver.type = \"reference\"");
}

Solved teach(const std::shared_ptr<const Recipe>& recipe, const Solver& reference, const Laplace& laplace,
             const Positions& known, const Context& context, SolverReport& report) {
    const Problem& problem = *recipe->problem;
    Witness teacher(problem, reference.forward());
    const Observation peak = teacher.at_position(laplace.mode);
    if (!peak.solved) throw SolverError("the equations have no solution at the mode. Check the priors and `init`");
    LatticeSnapshots snapshots(problem, teacher.posterior().forward());
    const auto take = [&] {
        context.breathe();
        snapshots.take();
    };
    std::vector<double> unused(probe_count(problem));
    const auto take_at = [&](std::span<const double> position) {
        if (teacher.posterior().forward().solve(constrain(problem, position), unused)) take();
    };
    for (const auto& position : known) take_at(position);

    Random random(context.seed, 0, 111 + known.size());
    const std::size_t batch = std::min<std::size_t>(8 + 3 * laplace.mode.size(), 24);
    std::optional<Solved> best;
    for (int round = 0; round < most_rounds; ++round) {
        for (std::size_t k = 0; k < batch; ++k) {
            Vector step(laplace.mode.size());
            for (double& value : step) value = random.normal();
            step *= widening * (std::sqrt(step.size()) + 1) * std::sqrt((k + 1.0) / batch) / step.norm();
            laplace.colour(span_of(step), span_of(step));
            take_at(to_vector(const_view(laplace.mode) + step));
        }
        Fit fit = snapshots.fit(recipe, constrain(problem, laplace.mode));
        const Survey test = survey(teacher, laplace, peak.log_density, 4, random, take);
        const auto seen = Witness(problem, std::make_unique<Track>(fit)).at_positions(test.positions);
        const bool solved = fit.solved && !seen.empty() && std::ranges::all_of(seen, &Observation::solved);
        const Gap gap = solved ? gap_between(seen, test.observations, laplace) : Gap{INFINITY, INFINITY};
        report.pretraining_loss.push_back(fit.residual() * fit.residual());
        const std::size_t features = fit.basis->network.features();
        context.say(fmt::format("{} features on the lattice, pretrained on the reference solver: error {:.2g} sd",
                                features, gap.posterior));
        if (!best || gap.posterior <= best->error)
            best = {std::move(fit), laplace, gap.posterior,
                    solved ? std::ranges::max(seen, {}, &Observation::loss).loss : 0};
        if ((gap.posterior <= enough && gap.fields <= 0.01) || features == recipe->most_stored) break;
    }
    report.effort.reference_solves +=
        reference.report().effort.reference_solves + teacher.posterior().forward().effort().reference_solves;
    best->fit = checked(std::move(best->fit));
    return std::move(*best);
}

}  // namespace

Solved taught_lattice(const std::shared_ptr<const Recipe>& recipe, const Context& context, SolverReport& report) {
    const auto reference = bound_reference(*recipe->problem, teacher_settings);
    const Laplace laplace = reference->prepare(quiet(context));
    return teach(recipe, *reference, laplace, {}, context, report);
}

Solved retaught_lattice(const Solved& before, const Positions& positions, const Context& context,
                        SolverReport& report) {
    const auto reference = bound_reference(before.fit.problem(), teacher_settings);
    reference->prepare_at(before.fit.stance.theta, quiet(context));
    return teach(before.fit.recipe, *reference, before.laplace, positions, context, report);
}

Solved taught_lattice_at(const std::shared_ptr<const Recipe>& recipe, const std::vector<double>& theta,
                         const Context& context, SolverReport& report) {
    const Problem& problem = *recipe->problem;
    const auto reference = bound_reference(problem, teacher_settings);
    reference->prepare_at(theta, quiet(context));
    const auto teacher = reference->forward();
    std::vector<double> unused(probe_count(problem));
    if (!teacher->solve(theta, unused)) throw SolverError("the equations have no solution at these parameters");
    report.effort.reference_solves += reference->report().effort.reference_solves + 1;
    return {checked(LatticeSnapshots(problem, *teacher).fit(recipe, theta))};
}

}  // namespace bbilo
