#include "bilo/galerkin_head.hpp"

#include "bilo/head/solved.hpp"
#include "bilo/options/thresholds.hpp"
#include "posterior/states.hpp"
#include "posterior/vanishing_fields.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

constexpr std::size_t lane_count = 2;

/// So many draws from the normal approximation place the first polynomials.
constexpr std::size_t placing_draws = 200;

Positions normal_draws(const Laplace& laplace, Random random) {
    Positions draws;
    for (Vector z(laplace.mode.size()), step(z.size()); draws.size() < placing_draws;) {
        for (double& value : z) value = random.normal();
        laplace.colour(span_of(z), span_of(step));
        for (const double side : {-1, 1}) draws.push_back(to_vector(const_view(laplace.mode) + side * step));
    }
    return draws;
}

}  // namespace

/// Solves with the teacher on two lanes, and takes snapshots in an order that the threads do not decide.
class GalerkinHead::Lessons {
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

GalerkinHead::GalerkinHead(elements::ElementSolver teacher, const std::optional<std::vector<double>>& theta,
                           const Context& context, SolverReport& report)
    : problem_(teacher.problem()), teacher_(std::move(teacher)) {
    if (theta) {
        teacher_.prepare_at(*theta, context);
        known_ = {unconstrain(problem_, *theta)};
    } else {
        laplace_ = teacher_.prepare(context);
        known_ = {laplace_.mode};
    }
    report.effort.reference_solves += teacher_.report().effort.reference_solves;
    teach({}, context, report);
    if (!theta) interpolate(normal_draws(laplace_, Random(context.seed, 0, 10)), context);
}

GalerkinHead::GalerkinHead(elements::ElementSolver teacher, const State& state)
    : problem_(teacher.problem()),
      teacher_(std::move(teacher)),
      laplace_(load_laplace(state)),
      known_(unflattened(state.at("pod.known"), problem_.dimension())),
      error_(state.at("pod.error").at(0)) {
    teacher_.load(state, {});
    space_ = PodSpace::load(teacher_.scheme().space, state);
    polynomials_ = PolynomialHead::load(problem_, state);
}

State GalerkinHead::save() const {
    State state = teacher_.save();
    space_->save(state);
    if (polynomials_) polynomials_->save(state);
    state["pod.known"] = flattened(known_);
    state["pod.error"] = {error_};
    return state;
}

double GalerkinHead::distance(const TestDraws& test, bool with_fields) const {
    const auto own = head();
    Evaluator evaluator(problem_, *own);
    std::vector<Evaluation> mine;
    std::vector<Evaluation> theirs;
    for (std::size_t k = 0; k < test.positions.size(); ++k) {
        if (!test.evaluations[k].solved) continue;
        const std::vector<double> theta = constrain(problem_, test.positions[k]);
        mine.push_back(evaluator.at_theta(theta));
        ignore_vanishing_fields(problem_, theta, mine.back(), theirs.emplace_back(test.evaluations[k]));
    }
    const Distance found = compare(mine, theirs, laplace_);
    return found.failures > 0
               ? INFINITY
               : std::max(found.posterior,
                          with_fields ? std::min(found.fields / thresholds::field_error, 2.0) * thresholds::enough : 0);
}

void GalerkinHead::teach(const Positions& known, const Context& context, SolverReport& report) {
    known_.insert(known_.end(), known.begin(), known.end());
    Lessons lessons(problem_, teacher_.scheme(), laplace_, context);
    context.budget.doing("taking snapshots for a POD");
    TestDraws at_mode;
    for (std::size_t k = 0; k < known_.size(); k += lane_count) {
        const auto some = std::span(known_).subspan(k, std::min(lane_count, known_.size() - k));
        const TestDraws seen = lessons.solve({some.begin(), some.end()});
        lessons.keep();
        if (k == 0) at_mode = seen;
    }
    if (!at_mode.evaluations.front().solved)
        throw SolverError("the finite elements that teach bilo find no solution at the mode");
    const double cutoff = std::clamp(thresholds::pod_cutoff / signal_of(at_mode.evaluations.front().readings),
                                     thresholds::least_pod_cutoff, thresholds::pod_cutoff / 30);
    space_ = lessons.snapshots.space(cutoff, context);
    if (laplace_.mode.empty()) {
        error_ = distance(at_mode);
    } else {
        improve(lessons, cutoff, at_mode, context);
        if (std::isinf(error_) && std::isinf(distance(at_mode)))
            throw SolverError(
                "bilo could not solve the equations: its POD head is unstable even at the mode. Use solver.type = "
                "\"reference\"");
    }
    lessons.count(report.effort);
}

/// The head itself tells where the posterior ends, which spares the elements any draw beyond it.
Positions GalerkinHead::fresh_draws(Random& random) const {
    const auto own = head();
    Evaluator evaluator(problem_, *own, Evaluator::Reads::density);
    Laplace wider = laplace_;
    view(wider.scales) *= thresholds::pod_reach;
    return test_draws(evaluator, wider, evaluator.at(laplace_.mode).log_density - 4, lane_count, random).positions;
}

// Each round tests the head at fresh draws, which then teach the next. Fields count only in the first rounds, since the
// data come first.
void GalerkinHead::improve(Lessons& lessons, double cutoff, const TestDraws& at_mode, const Context& context) {
    Random random(context.seed, 0, 14 + known_.size());
    std::pair best{INFINITY * 1.0, space_};
    for (int round = 0, passes = 0, fruitless = 0;; ++round) {
        const Positions draws = fresh_draws(random);
        error_ = distance(draws.empty() ? at_mode : lessons.solve(draws), round < 2);
        context.say(
            fmt::format("a POD of {} modes on {} points: error {:.2g} sd", space_->size(), space_->points(), error_));
        passes = error_ <= thresholds::enough ? passes + 1 : 0;
        if (passes == (problem_.dimension() > 1 ? 2 : 1)) return;
        if (!draws.empty()) lessons.keep();
        if (passes > 0) continue;
        fruitless = thresholds::lesson_gain * error_ < best.first ? 0 : fruitless + 1;
        if (error_ <= best.first) best = {error_, space_};
        if (fruitless == thresholds::fruitless_lessons || round + 1 >= thresholds::most_lessons) break;
        if (round > 0) cutoff = std::max(cutoff / 3, thresholds::least_pod_cutoff);
        space_ = lessons.snapshots.space(cutoff, context);
    }
    std::tie(error_, space_) = best;
}

void GalerkinHead::interpolate(Positions draws, const Context& context) {
    draws.insert(draws.begin(), laplace_.mode);
    polynomials_ = PolynomialHead::fit(
        problem_, [this] { return head(); }, draws, context);
    if (polynomials_)
        context.say(fmt::format("its weights are polynomials of degree {}", polynomials_->polynomials.degree()));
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

bool GalerkinHead::serves(const Positions& far, const Context& context, SolverReport& report) {
    if (far.empty()) return true;
    if (teacher_.review(far, context)) return false;
    Lessons lessons(problem_, teacher_.scheme(), laplace_, context);
    const double error = distance(lessons.solve(far));
    lessons.count(report.effort);
    return error <= thresholds::tail_slack * thresholds::enough;
}

bool GalerkinHead::review(const Positions& positions, const Context& context, SolverReport& report) {
    const Positions far = furthest(positions);
    if (!serves(far, context, report)) {
        teach(far, context, report);
    } else if (!polynomials_ ||
               !(polynomials_->share_outside(problem_, positions) > thresholds::most_outside_polynomials)) {
        return false;
    }
    interpolate(positions, context);
    return true;
}

bool GalerkinHead::refine(const Positions& positions, const Context& context, SolverReport& report) {
    teacher_.refine(positions, context);
    teach({positions.begin(), positions.begin() + std::min<Index>(3 * lane_count, std::ssize(positions))}, context,
          report);
    interpolate(positions, context);
    return true;
}

std::unique_ptr<Forward> GalerkinHead::forward() const {
    return polynomials_ ? polynomial_forward(problem_, polynomials_, head()) : head();
}

std::unique_ptr<Forward> GalerkinHead::head() const {
    const elements::Scheme& scheme = teacher_.scheme();
    elements::Anchor anchor = scheme.anchor;
    if (!anchor.theta.empty()) anchor.state = space_->project(anchor.state);
    return std::make_unique<elements::GalerkinForward>(space_, scheme.schedule, std::move(anchor));
}

std::unique_ptr<Forward> GalerkinHead::refined_teacher(const Context& context) const {
    return teacher_.finer(context);
}

void GalerkinHead::describe(SolverReport& report) const {
    report.chosen.merge(teacher_.report().chosen);
    report.chosen.erase("error");
    report.chosen["pod_modes"] = static_cast<double>(space_->size());
    report.chosen["collocation"] = static_cast<double>(space_->points());
    if (polynomials_) report.chosen["reduced_degree"] = polynomials_->polynomials.degree();
    report.chosen["estimated_error_sd"] = std::hypot(error_, teacher_.error(), polynomials_ ? polynomials_->error : 0);
}

std::string GalerkinHead::obstacle() const {
    if (error_ > thresholds::harmful_error) return "The solutions over the posterior have too many shapes for a POD";
    return teacher_.error() > thresholds::harmful_error ? teacher_.obstacle() : "";
}

}  // namespace bbilo
