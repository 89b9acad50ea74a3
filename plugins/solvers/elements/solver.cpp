#include "elements/solver.hpp"

#include "geometry/boundary.hpp"
#include "posterior/delegation.hpp"
#include "posterior/states.hpp"
#include "text/magnitude.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo::elements {
namespace {

/// The fields must be right away from the data too, for predictions.
constexpr double field_share = 0.2;

/// Warm-up reaches into the tails, which weigh little, and a refinement costs the chains their adaptation.
constexpr double review_patience = 3;
constexpr double audit_tightening = 3;

/// The error is measured at as many draws as this much work of plain solves allows, and at the mode always.
constexpr double checking_work = 2e8;
constexpr std::size_t most_checked = 4;

/// An auditor gets other cells where a solve takes less than this.
constexpr double cheap_solve = 1e8;

constexpr int most_searches = 4;
constexpr double harmful_error = 0.2;

}  // namespace

void ElementSolver::bind(const Problem& problem) {
    problem_ = &problem;
    rough_ = std::make_shared<RoughSchemes>(problem, choices_);
    const WeakForm trial(std::make_shared<const Setting>(problem, initial_theta(problem), Widening{1}));
}

std::unique_ptr<Forward> ElementSolver::rough(std::span<const double> theta, const Budget& budget) const {
    budget.draw(0);
    return rough_->forward({theta.begin(), theta.end()}, budget);
}

Goal ElementSolver::goal(double patience) const {
    return {.posterior = patience * choices_.tolerance, .fields = patience * field_share * choices_.tolerance};
}

void ElementSolver::climb(std::vector<double>& theta, const Context& context, const std::string& stage) {
    State state = context.recall(stage);
    if (state.empty()) {
        context.budget.doing("seeking the mode with finite elements");
        Posterior posterior(*problem_, scheme().forward(context.budget));
        save_laplace(state, find_mode(posterior, unconstrain(*problem_, theta), 100, 0.3).laplace);
        const Effort own = posterior.forward().effort();
        state["solve_work"] = {own.work / static_cast<double>(own.solves * (2 + theta.size()))};
        effort_ += own;
        context.keep(stage, state);
    }
    laplace_ = load_laplace(state);
    solve_work_ = state.at("solve_work").at(0);
    theta = constrain(*problem_, laplace_.mode);
}

Laplace ElementSolver::prepare(const Context& context) {
    Refiner refiner(*problem_, choices_, context, effort_);
    int stages = 0;
    const auto next_stage = [&] { return fmt::format("elements {}", stages++); };
    std::vector<double> theta = starting_theta(*problem_, context);
    if (context.start.empty()) {
        Posterior posterior(*problem_, rough(theta, context.budget));
        theta = constrain(*problem_, find_mode(posterior, unconstrain(*problem_, theta), 100, 1).laplace.mode);
        effort_ += posterior.forward().effort();
    }
    refined_ = {refiner.first(theta, false)};
    // A first scheme may overshoot to where the likelihood is undefined.
    if (!std::isfinite(
            Posterior(*problem_, scheme().forward(context.budget)).log_density(unconstrain(*problem_, theta), {})))
        refiner.refine(*refined_, {theta}, goal(), {}, next_stage());
    climb(theta, context, next_stage());
    for (int search = 0; search < most_searches; ++search) {
        if (!scheme().setting().serves(theta)) refined_ = {refiner.first(theta, false)};
        if (!refiner.refine(*refined_, {theta}, goal(), laplace_, next_stage())) break;
        // The scheme is now right at the old mode, which is near enough unless the new one is far from it.
        const Laplace before = laplace_;
        climb(theta, context, next_stage());
        std::vector<double> moved(theta.size());
        before.whiten(to_vector(const_view(laplace_.mode) - const_view(before.mode)), moved);
        if (const_view(moved).norm() < 10 && scheme().setting().serves(theta)) break;
    }
    Positions around;
    Random random(context.seed);
    for (std::vector<double> z(theta.size()), step(theta.size()); around.size() < most_checked;) {
        for (double& value : z) value = random.normal();
        laplace_.colour(z, step);
        for (const double side : {-1, 1})
            around.push_back(to_vector(const_view(laplace_.mode) + side * const_view(step)));
    }
    check(around, context, next_stage());
    return laplace_;
}

void ElementSolver::prepare_at(std::span<const double> theta, const Context& context) {
    Refiner refiner(*problem_, choices_, context, effort_);
    const std::vector<double> own(theta.begin(), theta.end());
    refined_ = {refiner.first(own, false)};
    refiner.refine(*refined_, {own}, goal());
}

/// A few of the positions as thetas: fewer where solves are dear.
Positions ElementSolver::affordable(const Positions& positions) const {
    const auto count = static_cast<std::size_t>(std::min(
        {checking_work / solve_work_, static_cast<double>(most_checked), static_cast<double>(positions.size())}));
    Positions thetas;
    for (std::size_t i = 0; i < count; ++i) {
        thetas.push_back(constrain(*problem_, positions[(i + 1) * positions.size() / count - 1]));
        thetas.back().resize(problem_->dimension());  // Another solver's positions may have latents
    }
    return thetas;
}

bool ElementSolver::review(const Positions& positions, const Context& context) {
    if (positions.empty()) return false;
    if (!refined_) {
        Context there = context;
        there.start = constrain(*problem_, positions.front());
        there.start.resize(problem_->dimension());
        prepare(there);
        return true;
    }
    return check(positions, context, {});
}

/// Refines where some positions have far more error than the mode. True if it has.
bool ElementSolver::check(const Positions& positions, const Context& context, const std::string& stage) {
    const Positions thetas = affordable(positions);
    if (thetas.empty() || refined_->ending != Ending::accurate) return false;
    const double at_mode = refined_->error;
    Context silent = context;
    silent.say = [](const std::string&) {};
    const bool changed =
        Refiner(*problem_, choices_, silent, effort_).refine(*refined_, thetas, goal(review_patience), laplace_, stage);
    if (!changed && refined_->ending == Ending::accurate) refined_->error = at_mode;
    return changed;
}

bool ElementSolver::refine(const Positions& positions, const Context& context) {
    if (positions.empty()) return false;
    Positions thetas = affordable(positions);
    if (thetas.empty()) thetas.push_back(constrain(*problem_, positions.front()));
    return Refiner(*problem_, choices_, context, effort_)
        .refine(refined_.value(), thetas, goal(1 / audit_tightening), laplace_);
}

std::unique_ptr<Forward> ElementSolver::finer(const Context& context) const {
    Scheme finer = scheme();
    const Setting& setting = scheme().setting();
    if (solve_work_ < cheap_solve) finer = finer.bisected(std::vector(finer.mesh().cells.size(), 1));
    if (setting.piecewise().widened())
        finer = finer.with_widening({setting.widening().share / 2, setting.widening().fields});
    finer = finer.with_degree(finer.space->degree() + 1).with_steps(2 * finer.schedule->steps_a_doubling());
    return finer.forward(Budget([breathe = context.breathe] { breathe(); }));
}

std::string ElementSolver::obstacle() const {
    static const std::map<Ending, std::string> reasons{
        {Ending::fixed_by_user, "the settings fix the sizes"},
        {Ending::too_large, "the mesh and the steps are at their largest"},
        {Ending::out_of_rounds, "it has used all its rounds"},
        {Ending::no_finer_solution, "finer elements found no solution"}};
    const Refined& own = refined_.value();
    if (own.ending == Ending::accurate) return {};
    return fmt::format("Refinement of the finite elements ended because {}, with most of the error near {}",
                       reasons.at(own.ending),
                       geometry::describe_point(problem_->model, scheme().setting().geometry(), own.worst));
}

SolverReport ElementSolver::report() const {
    SolverReport report{.effort = {.solves = effort_.solves, .reference_solves = effort_.solves, .work = effort_.work}};
    if (!refined_) return report;
    report.chosen = {{"elements", scheme().mesh().cells.size()},
                     {"element_degree", scheme().space->degree()},
                     {"unknowns", scheme().space->size()}};
    if (problem_->model.time()) report.chosen["time_steps"] = static_cast<double>(scheme().schedule->steps());
    if (std::isfinite(error())) report.chosen["error"] = error();
    if (scheme().setting().piecewise().widened()) report.chosen["widening"] = scheme().setting().widening().share;
    if (!obstacle().empty() && !(error() <= std::max(harmful_error, choices_.tolerance))) {
        report.findings.push_back(
            {Finding::Severity::warning, "coarse_grid",
             fmt::format("with {}, the solver's error may move the posterior by {}. {}. Leave the sizes in [solver] "
                         "unset, or round off the sharp features there",
                         scheme().describe(), shift_in_words(error(), "up to"), obstacle())});
    }
    return report;
}

State ElementSolver::save() const {
    State state = scheme().save();
    const Refined& own = refined_.value();
    state["elements.course"] = {
        own.error,   static_cast<double>(own.ending),     own.worst.x(), own.worst.y(), own.worst.z(),
        solve_work_, static_cast<double>(effort_.solves), effort_.work};
    save_laplace(state, laplace_);
    return state;
}

void ElementSolver::load(const State& state, const Context& /*context*/) {
    const auto& course = state.at("elements.course");
    effort_ = {.solves = static_cast<std::uint64_t>(course.at(6)), .work = course.at(7)};
    const auto ending = static_cast<Ending>(std::clamp(course[1], 0.0, static_cast<double>(Ending::no_finer_solution)));
    refined_ = {{*problem_, state}, course[0], ending, {course[2], course[3], course[4]}};
    solve_work_ = course[5];
    laplace_ = load_laplace(state);
}

}  // namespace bbilo::elements
