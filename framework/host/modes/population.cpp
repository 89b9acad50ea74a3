#include "modes/population.hpp"

#include "expression/node.hpp"
#include "members/joint_forward.hpp"
#include "modes/search.hpp"
#include "numerics/dense.hpp"
#include "posterior/delegation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>

namespace bbilo {
namespace {

constexpr int most_passes = 4;
constexpr int most_rounds = 30;
constexpr int steps_a_round = 6;

/// In sds. A round that starts this near its mode is the last.
constexpr double tolerance = 0.3;
constexpr double settled = 1;

/// The noise is lowered by steps of this much in log information, until the log density has fallen by the last.
constexpr double narrowing = 1.4;
constexpr int most_narrowings = 6;
constexpr double far_tail = 6;

/// In log evidence: an experiment moves to a mode that is better by the first, and is in doubt where another is within
/// the second. Modes that are fewer sds apart than the third are one, which is not quite normal.
constexpr double better = 1;
constexpr double rival = 3;
constexpr double apart = 6;

/// A member's problem for a search of its `per` parameters: they have their own priors, and the rest are held near.
Problem for_search(const Problem& whole, const Member& member, const Marginals& marginals,
                   const std::vector<double>& theta) {
    Problem problem = with_normal_priors(member, marginals.means, marginals.sds);
    const std::vector<double> own = member.own(theta);
    for (std::size_t i = 0; i < problem.parameters.size(); ++i) {
        const Parameter& stated = whole.parameters[member.places[i]];
        Parameter& parameter = problem.parameters[i];
        parameter.init = own[i];
        if (!stated.per_experiment) continue;
        parameter.log_prior = substitute(member.problem->parameters[i].log_prior, [&](const Symbol& leaf) {
            return whole.parameters[member.places[leaf.index]].per_experiment ? Expr(leaf) : own[leaf.index];
        });
        parameter.quantile = [&stated, &theta](double share, std::span<const double> /*own*/, Random& random) {
            return stated.quantile(share, theta, random);
        };
    }
    return problem;
}

bool far_apart(const Summit& a, const Summit& b) {
    return std::min(a.distance(b.laplace.mode), b.distance(a.laplace.mode)) > apart;
}

}  // namespace

Population::Population(const Problem& whole, std::span<const Member> members) : whole_(whole), members_(members) {
    standardise(whole_, members_, data_);
}

/// Standardises the hierarchy by the data's slopes at theta, and returns a rough Forward for use near there.
std::unique_ptr<Forward> Population::linearise_at(const JointSolver& solver, const std::vector<double>& theta,
                                                  const Context& context) {
    context.budget.doing("fitting the experiments together");
    std::vector<std::unique_ptr<Forward>> forwards(members_.size());
    std::vector<std::vector<double>> parts(members_.size());
    context.parallel(members_.size(), [&](std::size_t i) {
        forwards[i] = solver.solver_of(members_[i]).rough(members_[i].own(theta), context.budget);
        if (whole_.standardisation) parts[i] = linearise(members_[i], borrowed(*forwards[i]), theta);
    });
    data_ = {theta, {}};
    for (const auto& part : parts) std::ranges::copy(part, std::back_inserter(data_.numbers));
    standardise(whole_, members_, data_);
    return joint_forward(members_, std::move(forwards), context.threads);
}

// With few rows the noise may be far less than at the mode. The posterior is narrowest there, so that is where the
// linearisation must be right; elsewhere its error shrinks faster than the noise does.
void Population::fit_narrow_end(const JointSolver& solver, const Laplace& laplace, const Context& context) {
    if (!whole_.standardisation) return;
    const std::size_t size = laplace.mode.size();
    std::vector<double> theta(size);
    Transform transform(whole_);
    transform.omit_scales();
    transform.constrain(laplace.mode, theta);
    const Expr information = log(information_factor(whole_, members_.front(), theta));
    std::vector<double> slope(size);
    for (const Symbol& leaf : symbols(information))
        slope[leaf.index] = value_at(partial(information, leaf), theta) * transform.local(leaf.index).slope;
    const double steepness = const_view(slope).squaredNorm();
    if (!(steepness > 0)) return;

    // With no deviations, the density is Laplace's approximation of that of the shared parameters.
    std::vector<double> position = laplace.mode;
    for (std::size_t i = 0; i < whole_.parameters.size(); ++i)
        position[i] = whole_.parameters[i].population ? 0 : position[i];
    auto forward = linearise_at(solver, theta, context);
    const double peak = Posterior(whole_, borrowed(*forward)).log_density(position, {});
    for (int step = 0; step < most_narrowings; ++step) {
        view(position) += narrowing / steepness * const_view(slope);
        if (!(Posterior(whole_, borrowed(*forward)).log_density(position, {}) > peak - far_tail)) return;
        forward = linearise_at(solver, constrain(whole_, position), context);
    }
}

Laplace Population::climb(const JointSolver& solver, std::vector<double>& theta, const Context& context) {
    Laplace laplace;
    for (int round = 0; round < most_rounds; ++round) {
        Posterior posterior(whole_, linearise_at(solver, theta, context));
        const std::vector<double> from = unconstrain(whole_, theta);
        const Mode mode = find_mode(posterior, from, steps_a_round, tolerance);
        laplace = mode.laplace;
        theta = constrain(whole_, laplace.mode);
        if (Component{laplace}.distance(from) < (mode.converged ? settled : tolerance / 10)) break;
    }
    return laplace;
}

bool Population::search_each(const JointSolver& solver, const Laplace& laplace, std::vector<double>& theta,
                             const Context& context) {
    const Marginals marginals = marginals_of(whole_, laplace);
    const std::vector<double> before = theta;
    std::atomic<bool> moved = false;
    ambiguous_.assign(members_.size(), 0);
    context.parallel(members_.size(), [&](std::size_t e) {
        const Member& member = members_[e];
        const Problem problem = for_search(whole_, member, marginals, before);
        const Context own{.seed = context.seed + e, .breathe = context.breathe, .budget = context.budget};
        context.budget.doing("searching for the modes of " + member.label);
        Search search(problem, {}, {}, own);
        search.run([&](auto at, const Budget& budget) { return solver.solver_of(member).rough(at, budget); },
                   unconstrain(problem, member.own(before)), {});
        if (search.summits().empty()) return;
        const Summit& first = search.summits().front();
        const Summit& best = search.summits()[search.contenders().front()];
        const auto is_rival = [&](const Summit& other) {
            return other.log_evidence() > best.log_evidence() - rival && far_apart(other, best);
        };
        ambiguous_[e] = std::ranges::any_of(search.summits(), is_rival) ? 1 : 0;
        if (best.log_evidence() < first.log_evidence() + better) return;
        const std::vector<double> found = constrain(problem, best.laplace.mode);
        for (std::size_t i = 0; i < problem.parameters.size(); ++i) {
            if (whole_.parameters[member.places[i]].per_experiment) theta[member.places[i]] = found[i];
        }
        moved = true;
    });
    return moved;
}

std::vector<double> Population::fit(const JointSolver& solver, bool searching, const Context& context) {
    std::vector<double> theta = initial_theta(whole_);
    if (whole_.terms.empty() || std::ranges::none_of(whole_.parameters, &Parameter::per_experiment)) return theta;
    context.say("fitting the experiments together");
    try {
        Laplace laplace = climb(solver, theta, context);
        for (int pass = 0; searching && pass < most_passes && search_each(solver, laplace, theta, context); ++pass)
            laplace = climb(solver, theta, context);
        fit_narrow_end(solver, laplace, context);
    } catch (const SolverError& error) {
        context.budget.draw(0);
        context.say(fmt::format("that fit stopped short: {}", without_advice(error.what())));
    }
    return theta;
}

std::optional<Finding> Population::finding() const {
    const auto first = std::ranges::find(ambiguous_, 1);
    if (first == ambiguous_.end()) return {};
    const auto others = std::ranges::count(ambiguous_, 1) - 1;
    return Finding{Finding::Severity::warning, "mode_omitted",
                   fmt::format("The data of {}{} fit two separate values of its own parameters about equally well, and "
                               "the draws may hold only one. Rule one out by priors or bounds.",
                               members_[first - ambiguous_.begin()].label,
                               others > 0 ? fmt::format(" (and of {} more)", others) : "")};
}

State Population::save() const {
    return {{"theta", data_.theta}, {"numbers", data_.numbers}, {"ambiguous", ambiguous_}};
}

void Population::load(const State& state) {
    data_ = {state.at("theta"), state.at("numbers")};
    ambiguous_ = state.at("ambiguous");
    ambiguous_.resize(members_.size());
    standardise(whole_, members_, data_);
}

}  // namespace bbilo
