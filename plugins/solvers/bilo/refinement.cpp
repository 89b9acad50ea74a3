#include "bilo/refinement.hpp"

#include "bilo/grading.hpp"
#include "bilo/growth.hpp"
#include "bilo/start.hpp"
#include "bilo/track.hpp"

#include <fmt/format.h>

namespace bbilo {
namespace {

/// The fields may change this much, relative to their spread, between two widths. It serves predictions away from the
/// data, and is not pursued beyond a moderate width where there is data to judge by.
constexpr double field_tolerance = 0.01;
constexpr std::size_t moderate_width = 600;

/// A large residual or error at this width marks a singularity or a thin front, for which errors fall only slowly.
constexpr std::size_t patient_width = 400;

std::size_t width_of(const Fit& fit) {
    return fit.basis->network.features();
}

/// A witness, and the track that it owns.
struct Watched {
    explicit Watched(const Fit& fit) : witness(fit.problem(), std::make_unique<Track>(fit)) {}
    Track& track() { return static_cast<Track&>(witness.posterior().forward()); }

    Witness witness;
};

}  // namespace

Refinement::Refinement(const Context& context, std::optional<double> tolerance, SolverReport& report)
    : context_(context), tolerance_(tolerance), report_(report), random_(context.seed, 0, 1) {}

std::vector<Observation> Refinement::observe(const Fit& fit) {
    Watched watched(fit);
    auto seen = positions_.empty() ? std::vector{watched.witness.at_theta(fit.stance.theta)}
                                   : watched.witness.at_positions(positions_);
    report_.effort += watched.track().effort();
    return seen;
}

/// Moves the fit to its mode, and picks positions around that to judge it by.
std::vector<Observation> Refinement::centre(Fit& fit) {
    std::vector<double> position = unconstrain(fit.problem(), fit.stance.theta);
    // The rows' weights suit the start, so after a long way the search is made again with new ones.
    for (int round = 0; round < 3; ++round) {
        context_.breathe();
        Watched watched(fit);
        laplace_ = find_mode(watched.witness.posterior(), position, 60, 0.1).laplace;
        position = laplace_.mode;
        report_.effort += watched.track().effort();
        if (!watched.track().reach(constrain(fit.problem(), position))) break;
        fit = watched.track().fit();
        const bool far = fit.rescale();
        Fit balanced = fit;
        balanced.balance();
        if (settle(balanced)) fit = std::move(balanced);
        if (!far) break;
    }

    Watched watched(fit);
    const Observation peak = watched.witness.at_position(position);
    Survey around = survey(watched.witness, laplace_, peak.log_density, position.size() > 2 ? 3 : 2, random_);
    report_.effort += watched.track().effort();
    positions_ = std::move(around.positions);
    positions_.insert(positions_.begin(), position);
    around.observations.insert(around.observations.begin(), peak);
    return std::move(around.observations);
}

/// The next wider fit, solved at the same theta. Its units are chosen where the loss is worst.
Fit Refinement::widen(const Fit& fit, const std::vector<Observation>& seen) {
    context_.breathe();
    const Problem& problem = fit.problem();
    const std::size_t worst = std::ranges::max_element(seen, {}, &Observation::loss) - seen.begin();
    Matrix directions;
    if (!positions_.empty()) directions = spread(problem, laplace_, positions_.front(), 8, random_);

    if (seen[worst].loss > 10 * seen.front().loss + 1e-12) {
        if (Track away(fit); away.reach(constrain(problem, positions_[worst]))) {
            Fit wider = grow(away.fit(), next_width(fit), directions);
            if (settle(wider)) {
                if (Track back(std::move(wider)); back.reach(fit.stance.theta)) return std::move(back.fit());
            }
        }
    }
    Fit wider = grow(fit, next_width(fit), directions);
    settle(wider);
    return wider;
}

/// Grows a rival on stretched axes to the same width, and takes it if its last growth changed less.
void Refinement::try_grading(Fit& fit, std::vector<Observation>& seen, Gap& gap) {
    const auto axes = graded_axes(fit);
    if (!axes) return;
    Fit rival = with_equations(imitate(fit.recipe, *axes, fields_of(fit), fit.stance.theta, width_of(fit) * 2 / 3));
    if (!settle(rival)) return;
    std::vector<Observation> before(1);
    while (next_width(rival) < width_of(fit) * 5 / 6 && next_width(rival) > width_of(rival))
        rival = widen(rival, before);
    before = observe(rival);
    rival = widen(rival, before);
    auto after = observe(rival);
    const Gap own = gap_between(before, after, laplace_);
    // Two widths that agree by chance would win too, but their residual tells them apart.
    const auto size = [](const Gap& g) { return std::max(g.posterior / enough, g.fields / field_tolerance); };
    if (!rival.solved || size(own) > 0.7 * size(gap) || rival.residual() > fit.residual()) return;
    context_.say("stretching the axes where the residual crowds");
    fit = std::move(rival);
    seen = std::move(after);
    gap = own;
}

/// Two widths can agree because both are far too narrow, so a large residual calls for agreement more than once.
bool Refinement::satisfied(const Fit& fit, const Gap& gap, int& passes) const {
    if (tolerance_) return fit.solved && fit.unweighted_loss() <= *tolerance_;
    const bool fields_matter = width_of(fit) < moderate_width || probes(fit.problem()).empty();
    const bool agrees = gap.posterior <= enough && gap.fields <= field_tolerance * (fields_matter ? 1 : 10);
    passes = agrees ? passes + 1 : 0;
    const double residual = fit.residual();
    return passes >= (residual > 0.3 ? 3 : residual > 0.01 && gap.posterior > enough * 0.6 ? 2 : 1);
}

Solved Refinement::converge(Fit fit, std::vector<Observation> seen, bool follow_mode) {
    report_.pretraining_loss.push_back(fit.residual() * fit.residual());
    Course course{fmt::format("growth {}", report_.pretraining_loss.size()), fit.basis->axes.size() == 1 ? 70U : 200U};
    recall(course, fit, seen);
    auto& [stage, next_grading, gap, passes, done] = course;
    for (keep(course, fit, seen); !done && next_width(fit) > width_of(fit); keep(course, fit, seen)) {
        fit = widen(fit, seen);
        auto now = observe(fit);
        gap = gap_between(seen, now, laplace_);
        seen = std::move(now);
        report_.pretraining_loss.push_back(fit.residual() * fit.residual());
        context_.say(
            fmt::format("width {}: residual {:.1e}, change {:.2g} sd", width_of(fit), fit.residual(), gap.posterior));

        done = satisfied(fit, gap, passes);
        if (done) continue;
        const bool slow = fit.residual() > 0.01 || gap.posterior > 1;
        if (impatient_ && fit.solved && width_of(fit) > patient_width && fit.basis->axes.size() > 1 && slow) {
            return {std::move(fit), laplace_, gap.posterior, 0, true};
        }
        if (follow_mode && seen.front().solved) {
            Vector slope(seen.front().gradient.size());
            laplace_.colour_transposed(span_of(seen.front().gradient), span_of(slope));
            if (slope.norm() > 1 && gap.posterior > 0.5) seen = centre(fit);
        }
        const bool far = gap.posterior > 3 * enough || gap.fields > 3 * field_tolerance;
        if (far && width_of(fit) >= next_grading && 2 * width_of(fit) < widest(fit)) {
            next_grading = 2 * width_of(fit);
            try_grading(fit, seen, gap);
        }
    }
    if (!fit.solved) {
        throw SolverError(
            "the equations could not be solved near the best parameters found. Check that they have one solution "
            "there, "
            "or give a rough one with `guess` under [model]");
    }
    return {std::move(fit), laplace_, gap.posterior, std::ranges::max(seen, {}, &Observation::loss).loss};
}

Solved Refinement::for_posterior(Fit rough, bool impatient) {
    impatient_ = impatient;
    // A search for the mode on a solution that is badly wrong can end far from it, so the fields settle first.
    auto seen = observe(rough);
    while (rough.residual() > 1e-4 && next_width(rough) > width_of(rough) &&
           next_width(rough) < (rough.basis->axes.size() > 1 ? patient_width : moderate_width)) {
        Fit wider = widen(rough, seen);
        if (!wider.solved) break;
        report_.pretraining_loss.push_back(rough.residual() * rough.residual());
        auto now = observe(wider);
        const double change = gap_between(seen, now, laplace_).fields;
        rough = std::move(wider);
        seen = std::move(now);
        if (change < 5 * field_tolerance) break;
    }
    seen = centre(rough);
    return converge(std::move(rough), std::move(seen), true);
}

Solved Refinement::for_theta(Fit rough) {
    auto seen = observe(rough);
    return converge(std::move(rough), std::move(seen), false);
}

Solved Refinement::for_positions(Solved solved, const Positions& positions) {
    if (next_width(solved.fit) == width_of(solved.fit)) return solved;
    laplace_ = solved.laplace;
    positions_ = positions;
    positions_.insert(positions_.begin(), unconstrain(solved.fit.problem(), solved.fit.stance.theta));
    auto seen = observe(solved.fit);
    return converge(std::move(solved.fit), std::move(seen), false);
}

}  // namespace bbilo
