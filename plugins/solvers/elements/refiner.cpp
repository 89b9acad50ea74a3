#include "elements/refiner.hpp"

#include "posterior/vanishing_fields.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo::elements {
namespace {

constexpr int most_rounds = 30;

/// A field may be singular, so only so many rounds are spent on fields once the data are served, and none where the
/// solves of a round already take seconds.
constexpr int most_rounds_for_fields = 2;
constexpr double most_work_for_fields = 7e8;

/// A search needs the solution to a hundredth, and its differences between nearby thetas somewhat better.
constexpr double rough_last_step = 1e-4;

constexpr int most_steps_a_doubling = 512;

/// In two dimensions and in three. With a degree more, the factors of so many unknowns take about a gigabyte.
constexpr std::array<double, 2> most_unknowns{150'000, 60'000};

/// The states of a march, with their adjoints.
constexpr double most_state_bytes = 3e8;

/// A first mesh with more unknowns than this share of the most gets a lower degree.
constexpr double crowded = 0.4;

/// Where refining would multiply the cells by this, the degree rises instead.
constexpr double widespread = 2.5;
constexpr int highest_degree = 5;

/// A switch in a field starts this wide, as a share of the field's range.
constexpr double first_share = 0.04;
constexpr double least_share = 1e-4;

/// A solve that fails is tried again so often, each time on a finer scheme.
constexpr int finer_tries = 3;

/// How many times too large a distance is.
double excess(const Distance& distance, const Goal& goal) {
    if (distance.failures > 0) return INFINITY;
    return std::max(
        {distance.posterior / goal.posterior, distance.signal / goal.signal, distance.fields / goal.fields});
}

int usual_degree(const geometry::Mesh& mesh, std::size_t fields, bool rough) {
    int degree = (mesh.dimension == 2 ? 4 : 3) - (rough ? 1 : 0);
    const auto unknowns = [&] {
        return std::pow(degree, mesh.dimension) * static_cast<double>(fields * mesh.cells.size()) /
               (mesh.dimension == 2 ? 2 : 5);
    };
    while (degree > 2 && unknowns() > crowded * most_unknowns.at(mesh.dimension - 2)) --degree;
    return degree;
}

std::vector<Range> ranges_of(const Space& space, const States& states) {
    std::vector<Range> ranges(space.form().setting->model().fields().size(), {INFINITY, -INFINITY});
    for (std::size_t field = 0; field < ranges.size(); ++field) {
        for (const Vector& state : std::span(states).subspan(states.size() == 2 ? 1 : 0)) {
            const auto own = state.segment(space.first(field), space.first(field + 1) - space.first(field));
            ranges[field] = {std::min(ranges[field].least, own.minCoeff()),
                             std::max(ranges[field].most, own.maxCoeff())};
        }
    }
    return ranges;
}

}  // namespace

Refiner::Refiner(const Problem& problem, const Choices& choices, const Context& context, Effort& effort)
    : problem_(problem), choices_(choices), context_(context), effort_(effort) {}

bool Refiner::fits(const Scheme& scheme) const {
    const auto size = static_cast<double>(scheme.space->size());
    return size <= most_unknowns.at(scheme.mesh().dimension - 2) &&
           scheme.schedule->steps_a_doubling() <= most_steps_a_doubling &&
           2 * sizeof(double) * size * static_cast<double>(scheme.schedule->nodes().size()) <= most_state_bytes;
}

/// Refines blindly until there is a solution, which becomes the anchor and gives switches their range.
void Refiner::settle(Scheme& scheme, const std::vector<double>& theta) {
    if (scheme.space->form().linear && !scheme.setting().piecewise().widened()) return;
    std::vector<double> values(probe_count(problem_));
    for (int tries = 0; tries <= finer_tries && fits(scheme); ++tries) {
        const auto forward = scheme.forward(context_.budget);
        const bool solved = forward->solve(theta, values);
        effort_ += forward->effort();
        if (solved) scheme.anchor = forward->solution();
        if (solved && scheme.setting().piecewise().widened() && scheme.setting().widening().fields.empty()) {
            scheme = scheme.with_widening({first_share, ranges_of(*scheme.space, forward->march().states())});
            return settle(scheme, theta);
        }
        if (solved) return;
        if (problem_.model.time()) scheme = scheme.with_steps(3 * scheme.schedule->steps_a_doubling());
        if (!problem_.model.time() || tries > 0)
            scheme = scheme.bisected(std::vector(scheme.mesh().cells.size(), scheme.mesh().dimension - 1));
    }
    throw SolverError(
        "the reference solver's finite elements found no solution. Check that there is one; choose other values with "
        "`init`, or give a rough solution with `guess` under [model]");
}

Scheme Refiner::first(const std::vector<double>& theta, bool rough) {
    context_.budget.doing("meshing");
    const auto setting = std::make_shared<const Setting>(problem_, theta, Widening{first_share});
    const int degree = usual_degree(setting->geometry().partition().mesh, problem_.model.fields().size(), rough);
    Scheme scheme(setting, choices_.degree.value_or(degree), 1);
    if (rough) scheme.last_step = rough_last_step;
    if (choices_.bisections) scheme = scheme.bisected(std::vector(scheme.mesh().cells.size(), *choices_.bisections));
    while (problem_.model.time() && std::cmp_less(scheme.schedule->steps(), choices_.steps.value_or(0)))
        scheme = scheme.with_steps(2 * scheme.schedule->steps_a_doubling());
    if (const std::vector<double> inits = initial_theta(problem_);
        !problem_.model.time() && inits != theta && setting->piecewise().holds(inits)) {
        try {
            Scheme there = scheme;
            settle(there, inits);
            settle(there, theta);
            return there;
        } catch (const SolverError&) {
            context_.budget.draw(0);  // The inits have no solution, or their branch does not reach theta
        }
    }
    settle(scheme, theta);
    return scheme;
}

void Refiner::evaluate(Trial& trial, const Positions& thetas, bool with_gradients) {
    trial.forward = trial.scheme.forward(context_.budget);
    Evaluator evaluator(problem_, *trial.forward);
    for (const std::vector<double>& theta : thetas)
        trial.evaluations.push_back(with_gradients ? evaluator.at(unconstrain(problem_, theta))
                                                   : evaluator.at_theta(theta));
    const std::scoped_lock lock(mutex_);
    effort_ += trial.forward->effort();
}

std::optional<Scheme> Refiner::finer(const Scheme& scheme, Source source) const {
    if (source == space && !choices_.trusts_mesh) return scheme.with_degree(scheme.space->degree() + 1);
    if (source == time && problem_.model.time()) return scheme.with_steps(2 * scheme.schedule->steps_a_doubling());
    if (source != width || !scheme.setting().piecewise().widened()) return std::nullopt;
    return scheme.with_widening({scheme.setting().widening().share / 2, scheme.setting().widening().fields});
}

std::optional<Scheme> Refiner::adapted(Trial& own, Trial& better, const std::vector<double>& theta,
                                       const Distance& distance, const Goal& goal, geometry::Point& worst) const {
    const Scheme& scheme = own.scheme;
    const geometry::Mesh& mesh = scheme.mesh();
    if (distance.failures > 0) return scheme.bisected(std::vector(mesh.cells.size(), 1));
    const double over = excess(distance, goal);
    const bool for_data = !better.forward->derivatives().empty() && distance.fields / goal.fields < over;
    const Vector indicators = error_indicators(scheme, *own.forward, better.scheme, *better.forward, theta, for_data);
    Index largest = 0;
    indicators.maxCoeff(&largest);
    worst = mesh.frame(mesh.cells[largest], geometry::centroid(mesh.dimension)).point;
    for (double factor = std::clamp(2 * over, 3.0, 30.0); factor > 1.5; factor = std::sqrt(factor)) {
        Scheme next = scheme.bisected(bisections(indicators, factor, mesh.dimension, scheme.space->degree()));
        // An error that is everywhere is that of a smooth solution, which a higher degree lowers more cheaply.
        const bool everywhere =
            static_cast<double>(next.mesh().cells.size()) > widespread * static_cast<double>(mesh.cells.size());
        if (everywhere && !choices_.degree && scheme.space->degree() < highest_degree && fits(better.scheme))
            return scheme.with_degree(scheme.space->degree() + 1);
        if (fits(next)) return next;
    }
    return std::nullopt;
}

Refiner::Round Refiner::measure(const Scheme& scheme, const Positions& thetas, const Laplace& laplace, Course& course) {
    Round round{{scheme}};
    const bool with_gradients = !laplace.mode.empty();
    context_.parallel(2, [&](std::size_t job) {
        if (job == 0) evaluate(round.own, thetas, with_gradients);
        for (const Source source : job == 0 ? std::vector{time, width} : std::vector{space}) {
            auto other = course.distances[source] ? std::nullopt : finer(scheme, source);
            if (other) evaluate(round.better[source].emplace(Trial{std::move(*other)}), thetas, with_gradients);
        }
    });
    for (const Source source : {space, time, width}) {
        std::optional<Trial>& trial = round.better[source];
        if (!trial) continue;
        const std::vector<Evaluation>& own = round.own.evaluations;
        std::vector<Evaluation>& better = trial->evaluations;
        for (std::size_t k = 0; k < thetas.size(); ++k) ignore_vanishing_fields(problem_, thetas[k], own[k], better[k]);
        Distance& distance = course.distances[source].emplace(compare(own, better, laplace));
        // Away from the first, a theta that neither can solve may simply have no solution.
        for (std::size_t k = 0; k + 1 < thetas.size(); ++k)
            distance.failures -= !own[k].solved && !better[k].solved ? 1 : 0;
    }
    return round;
}

/// Notes the error, and returns how many times too large it is.
double Refiner::judge(Refined& refined, const Round& round, const Goal& goal, Course& course) {
    double total = 0;
    bool suits_data = true;
    refined.error = 0;
    for (const std::optional<Distance>& distance : course.distances) {
        if (!distance) continue;
        total = std::hypot(total, excess(*distance, goal));
        refined.error = std::hypot(refined.error, distance->failures > 0 ? INFINITY : distance->posterior);
        suits_data = suits_data && excess(*distance, {goal.posterior, goal.signal}) <= 0.6;
    }
    course.for_fields += suits_data ? 1 : 0;
    if (suits_data &&
        (course.for_fields > most_rounds_for_fields || round.own.forward->effort().work > most_work_for_fields))
        total = 0;
    refined.ending = total <= 1          ? Ending::accurate
                     : std::isinf(total) ? Ending::no_finer_solution
                                         : Ending::fixed_by_user;
    return total;
}

/// Refines for each source that has much of the error. False if none can be.
bool Refiner::improve(Refined& refined, Round& round, const std::vector<double>& theta, const Goal& goal, double total,
                      Course& course) const {
    bool changed = false;
    for (const Source source : {space, time, width}) {
        std::optional<Distance>& distance = course.distances[source];
        if (!distance || excess(*distance, goal) < std::min(0.7, total / 2)) continue;
        if ((source == space && choices_.bisections) || (source == time && choices_.steps)) continue;
        // Cells are marked by a fresh comparison, which the next round makes if this one has not.
        if (std::optional<Trial>& better = round.better[source]; better || source != space) {
            const std::optional<Scheme> next = better && source == space
                                                   ? adapted(round.own, *better, theta, *distance, goal, refined.worst)
                                                   : finer(refined.scheme, source);
            refined.ending = Ending::too_large;
            if (!next || !fits(*next) || next->setting().widening().share < least_share) continue;
            refined.scheme = *next;
        }
        distance.reset();
        if (source == width) course.distances = {};
        changed = true;
    }
    return changed;
}

void Refiner::keep(const std::string& stage, const Refined& refined, const Course& course) const {
    if (stage.empty()) return;
    State state = refined.scheme.save();
    state["refined"] = {refined.error, static_cast<double>(refined.ending)};
    state["worst"] = to_vector(refined.worst);
    state["course"] = {1.0 * course.rounds, 1.0 * course.for_fields, course.over ? 1.0 : 0.0};
    for (int source = 0; source < sources; ++source) {
        if (const std::optional<Distance>& own = course.distances[source])
            state[fmt::format("distance {}", source)] = {own->posterior, own->fields, own->signal, 1.0 * own->failures};
    }
    context_.keep(stage, std::move(state));
}

Refiner::Course Refiner::recall(const std::string& stage, Refined& refined) const {
    const State state = stage.empty() ? State() : context_.recall(stage);
    if (state.empty()) return {};
    const std::vector<double>& figures = state.at("refined");
    const std::vector<double>& counts = state.at("course");
    const std::vector<double>& worst = state.at("worst");
    refined = {
        {problem_, state}, figures.at(0), static_cast<Ending>(figures.at(1)), {worst.at(0), worst.at(1), worst.at(2)}};
    Course course{static_cast<int>(counts.at(0)), static_cast<int>(counts.at(1)), counts.at(2) != 0};
    for (int source = 0; source < sources; ++source) {
        const auto found = state.find(fmt::format("distance {}", source));
        if (found == state.end()) continue;
        const std::vector<double>& own = found->second;
        course.distances[source] = Distance{.posterior = own.at(0),
                                            .fields = own.at(1),
                                            .failures = static_cast<std::size_t>(own.at(3)),
                                            .signal = own.at(2)};
    }
    return course;
}

bool Refiner::refine(Refined& refined, const Positions& all, const Goal& goal, const Laplace& laplace,
                     const std::string& stage) {
    // The first theta comes last, so that its solution is at hand to mark cells by.
    const Positions thetas(all.rbegin(), all.rend());
    Course course = recall(stage, refined);
    while (!course.over) {
        context_.budget.doing("refining " + refined.scheme.describe());
        Round round = measure(refined.scheme, thetas, laplace, course);
        if (Anchor solution = round.own.forward->solution(); !solution.theta.empty())
            refined.scheme.anchor = round.own.scheme.anchor = std::move(solution);
        const double total = judge(refined, round, goal, course);
        context_.say(fmt::format("{}: error {:.2g} sd", refined.scheme.describe(), refined.error));
        course.over = total <= 1 || (std::isinf(total) && course.rounds >= finer_tries) ||
                      !improve(refined, round, thetas.back(), goal, total, course);
        if (!course.over && ++course.rounds == most_rounds) {
            refined.ending = Ending::out_of_rounds;
            course.over = true;
        }
        keep(stage, refined, course);
    }
    return course.rounds > 0;
}

}  // namespace bbilo::elements
