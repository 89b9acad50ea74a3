#include "bilo/galerkin_head.hpp"

#include "bilo/head/solved.hpp"
#include "bilo/options/thresholds.hpp"
#include "posterior/states.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

constexpr std::size_t lane_count = 2;

/// A head that fails at its own snapshots after so many rounds will not be mended by more.
constexpr int hopeless_rounds = 2;

/// Solves with the teacher on two lanes, and takes snapshots in an order that the threads do not decide.
class Lessons {
public:
    Lessons(const Problem& problem, const elements::Scheme& scheme, const Laplace& laplace, const Context& context)
        : snapshots(scheme.space),
          problem_(problem),
          scheme_(scheme),
          laplace_(laplace),
          context_(context),
          random_(context.seed, 0, 13) {
        for (auto& forward : forwards_) forward = scheme.forward(context.budget);
    }

    /// At up to one position a lane. Their solutions stay at hand until `keep`.
    TestDraws solve(Positions positions) {
        latest_ = {std::move(positions)};
        latest_.evaluations.resize(latest_.positions.size());
        context_.parallel(latest_.positions.size(), [&](std::size_t lane) {
            latest_.evaluations[lane] =
                Evaluator(problem_, *forwards_.at(lane)).at_theta(constrain(problem_, latest_.positions[lane]));
        });
        return latest_;
    }

    void keep() {
        for (std::size_t lane = 0; lane < latest_.positions.size(); ++lane) {
            if (!latest_.evaluations[lane].solved) continue;
            const std::vector<double>& position = latest_.positions[lane];
            snapshots.add(*forwards_.at(lane), *scheme_.schedule, constrain(problem_, position),
                          laplace_.mode.empty()
                              ? Matrix()
                              : spread(problem_, laplace_, position, thresholds::most_tangents, random_));
        }
    }

    void count(Effort& effort) const {
        for (const auto& forward : forwards_) effort.reference_solves += forward->effort().solves;
    }

    ElementSnapshots snapshots;

private:
    const Problem& problem_;
    const elements::Scheme& scheme_;
    const Laplace& laplace_;
    const Context& context_;
    Random random_;
    std::array<std::unique_ptr<elements::GalerkinForward>, lane_count> forwards_;
    TestDraws latest_;
};

}  // namespace

GalerkinHead::GalerkinHead(const Problem& problem, const std::optional<std::vector<double>>& theta,
                           const Context& context, SolverReport& report)
    : problem_(problem), teacher_(std::make_unique<elements::ElementSolver>(elements::Choices{})) {
    teacher_->bind(problem);
    if (theta) {
        teacher_->prepare_at(*theta, context);
        known_ = {unconstrain(problem, *theta)};
    } else {
        laplace_ = teacher_->prepare(context);
        known_ = {laplace_.mode};
    }
    report.effort.reference_solves += teacher_->report().effort.reference_solves;
    teach({}, context, report);
}

GalerkinHead::GalerkinHead(const Problem& problem, const State& state)
    : problem_(problem),
      teacher_(std::make_unique<elements::ElementSolver>(elements::Choices{})),
      laplace_(load_laplace(state)),
      known_(unflattened(state.at("pod.known"), problem.dimension())),
      error_(state.at("pod.error").at(0)) {
    teacher_->bind(problem);
    teacher_->load(state, {});
    space_ = PodSpace::load(teacher_->scheme().space, state);
}

State GalerkinHead::save() const {
    State state = teacher_->save();
    space_->save(state);
    state["pod.known"] = flattened(known_);
    state["pod.error"] = {error_};
    return state;
}

double GalerkinHead::distance(const TestDraws& test, bool with_fields) const {
    const auto own = forward();
    Evaluator evaluator(problem_, *own);
    std::vector<Evaluation> mine;
    std::vector<Evaluation> theirs;
    for (std::size_t k = 0; k < test.positions.size(); ++k) {
        if (!test.evaluations[k].solved) continue;
        mine.push_back(evaluator.at_theta(constrain(problem_, test.positions[k])));
        theirs.push_back(test.evaluations[k]);
    }
    const Distance found = compare(mine, theirs, laplace_);
    return found.failures > 0
               ? INFINITY
               : std::max(found.posterior,
                          with_fields ? std::min(found.fields / thresholds::field_error, 2.0) * thresholds::enough : 0);
}

// Each round tests the head at fresh draws, which then teach the next. A field that should be zero is all error, so
// fields count only in the first rounds.
void GalerkinHead::teach(const Positions& known, const Context& context, SolverReport& report) {
    known_.insert(known_.end(), known.begin(), known.end());
    Lessons lessons(problem_, teacher_->scheme(), laplace_, context);
    context.budget.doing("taking snapshots for a POD");
    TestDraws test;
    for (std::size_t k = 0; k < known_.size(); k += lane_count) {
        const auto some = std::span(known_).subspan(k, std::min(lane_count, known_.size() - k));
        const TestDraws seen = lessons.solve({some.begin(), some.end()});
        lessons.keep();
        if (k == 0) test = seen;
    }
    if (!test.evaluations.front().solved)
        throw SolverError("the finite elements that teach bilo find no solution at the mode");
    double cutoff = std::clamp(thresholds::pod_cutoff / signal_of(test.evaluations.front().readings),
                               thresholds::least_pod_cutoff, thresholds::pod_cutoff / 30);
    Random random(context.seed, 0, 14 + known_.size());
    space_ = lessons.snapshots.space(cutoff, context);
    error_ = distance(test);
    std::pair best{INFINITY * 1.0, space_};
    for (int round = 0, passes = 0; round < thresholds::most_lessons && !laplace_.mode.empty(); ++round) {
        // The head itself tells where the posterior ends, which spares the elements any draw beyond it.
        const auto own = forward();
        Evaluator evaluator(problem_, *own, Evaluator::Reads::density);
        Laplace wider = laplace_;
        view(wider.scales) *= thresholds::pod_reach;
        const Positions draws =
            test_draws(evaluator, wider, evaluator.at(laplace_.mode).log_density - 4, lane_count, random).positions;
        error_ = distance(draws.empty() ? test : lessons.solve(draws), round < 2);
        context.say(
            fmt::format("a POD of {} modes on {} points: error {:.2g} sd", space_->size(), space_->points(), error_));
        if (error_ < best.first) best = {error_, space_};
        if (round >= hopeless_rounds && std::isinf(best.first) && std::isinf(distance(test)))
            throw SolverError(
                "bilo could not solve the equations: its POD head is unstable even at the mode. Use solver.type = "
                "\"reference\"");
        // With no more points to be had, more modes only make the head unstable.
        if (std::cmp_greater_equal(space_->points(), thresholds::most_cubature_points) && error_ > 10 * best.first)
            break;
        passes = error_ <= thresholds::enough ? passes + 1 : 0;
        if (passes == (problem_.dimension() > 1 ? 2 : 1)) break;
        if (!draws.empty()) lessons.keep();
        if (passes > 0 || round + 1 == thresholds::most_lessons) continue;
        if (round > 0) cutoff = std::max(cutoff / 3, thresholds::least_pod_cutoff);
        space_ = lessons.snapshots.space(cutoff, context);
    }
    if (error_ > thresholds::harmful_error && best.first < error_ / 10) std::tie(error_, space_) = best;
    lessons.count(report.effort);
}

Laplace GalerkinHead::laplace(Effort& effort) const {
    Posterior posterior(problem_, forward());
    Laplace found = find_mode(posterior, laplace_.mode).laplace;
    effort += posterior.forward().effort();
    return found;
}

/// Those that lie beyond the draws that it was tested at, and away from each other.
Positions GalerkinHead::furthest(const Positions& positions) const {
    const auto whitened = [&](const std::vector<double>& position) {
        Vector z(position.size());
        laplace_.whiten(to_vector(const_view(position) - const_view(laplace_.mode)), span_of(z));
        return z;
    };
    Positions taken = known_;
    while (taken.size() < known_.size() + lane_count && !positions.empty()) {
        const auto gap = [&](const std::vector<double>& position) {
            double least = INFINITY;
            for (const auto& other : taken) least = std::min(least, (whitened(position) - whitened(other)).norm());
            return least;
        };
        const std::vector<double> worst = std::ranges::max(positions, {}, gap);
        if (gap(worst) < thresholds::pod_reach * (std::sqrt(worst.size()) + 1)) break;
        taken.push_back(worst);
    }
    return {taken.begin() + std::ssize(known_), taken.end()};
}

bool GalerkinHead::review(const Positions& positions, const Context& context, SolverReport& report) {
    const Positions far = furthest(positions);
    if (far.empty()) return false;
    if (!teacher_->review(far, context)) {
        Lessons lessons(problem_, teacher_->scheme(), laplace_, context);
        const double error = distance(lessons.solve(far));
        lessons.count(report.effort);
        if (error <= thresholds::tail_slack * thresholds::enough) return false;
    }
    teach(far, context, report);
    return true;
}

bool GalerkinHead::refine(const Positions& positions, const Context& context, SolverReport& report) {
    teacher_->refine(positions, context);
    teach({positions.begin(), positions.begin() + std::min<Index>(3 * lane_count, std::ssize(positions))}, context,
          report);
    return true;
}

std::unique_ptr<Forward> GalerkinHead::forward() const {
    const elements::Scheme& scheme = teacher_->scheme();
    elements::Anchor anchor = scheme.anchor;
    if (!anchor.theta.empty()) anchor.state = space_->project(anchor.state);
    return std::make_unique<elements::GalerkinForward>(space_, scheme.schedule, std::move(anchor));
}

std::unique_ptr<Forward> GalerkinHead::refined_teacher(const Context& context) const {
    return teacher_->auditor({}, context);
}

void GalerkinHead::describe(SolverReport& report) const {
    report.chosen.merge(teacher_->report().chosen);
    report.chosen.erase("error");
    report.chosen["pod_modes"] = static_cast<double>(space_->size());
    report.chosen["collocation"] = static_cast<double>(space_->points());
    report.chosen["estimated_error_sd"] = std::hypot(error_, teacher_->error());
}

std::string GalerkinHead::obstacle() const {
    if (error_ > thresholds::harmful_error) return "The solutions over the posterior have too many shapes for a POD";
    return teacher_->error() > thresholds::harmful_error ? teacher_->obstacle() : "";
}

}  // namespace bbilo
