#include "members/joint_solver.hpp"

#include <bbilo/comparison.hpp>

#include "members/joint_forward.hpp"
#include "numerics/dense.hpp"
#include "posterior/delegation.hpp"
#include "posterior/states.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <set>

namespace bbilo {
namespace {

/// A member's priors are this many times as wide as the whole posterior.
constexpr double widening = 2;

std::string prefix_of(const Member& member) {
    return fmt::format("experiment {}/", member.index);
}

/// Standardised experiments are nearly independent. So the marginal sds and a few directions say as much as a dense
/// matrix, and a leapfrog step then costs no more than the experiments' number.
Laplace compressed(const Laplace& laplace) {
    constexpr double telling_log_variance = 0.2;
    const auto size = std::ssize(laplace.mode);
    Matrix root = Matrix::Identity(size, size);
    for (Index j = 0; j < size; ++j) {
        const std::span column(&root(0, j), laplace.mode.size());
        laplace.colour_transposed(column, column);
    }
    Laplace result{laplace.mode, to_vector(root.colwise().norm())};
    root.colwise().normalize();
    const auto [variances, directions] = eigen_decomposition(inner_product(root, root));
    if (!(variances.minCoeff() > 1e-10)) return laplace;
    for (Index j = 0; j < size; ++j) {
        if (std::abs(std::log(variances[j])) < telling_log_variance) continue;
        result.variances.push_back(variances[j]);
        std::ranges::copy(to_vector(directions.col(j)), std::back_inserter(result.directions));
    }
    return result;
}

template <typename Work>
auto naming(const Member& member, const Work& work) {
    try {
        return work();
    } catch (const OutOfBudget& error) {
        throw OutOfBudget(member.about(error.what()));
    } catch (const SolverError& error) {
        throw SolverError(member.about(error.what()));
    }
}

}  // namespace

void JointSolver::bind(const Problem& problem) {
    problem_ = &problem;
    for (const Member& member : members_) solvers_.emplace_back(make_())->bind(*member.problem);
}

Footprint JointSolver::footprint(std::size_t forwards) const {
    Footprint all;
    for (const auto& solver : solvers_) {
        const Footprint own = solver->footprint(forwards);
        if (own.bytes > all.bytes) all = own;
    }
    return all;
}

std::unique_ptr<Forward> JointSolver::rough(std::span<const double> theta, const Budget& budget) const {
    std::vector<std::unique_ptr<Forward>> forwards;
    for (const Member& member : members_) {
        forwards.push_back(naming(member, [&] { return solver_of(member).rough(member.own(theta), budget); }));
        if (!forwards.back()) return nullptr;
    }
    return joint_forward(members_, std::move(forwards));
}

void JointSolver::for_each(const Context& context, const Job& job) {
    std::atomic<std::size_t> done = 0;
    context.parallel(members_.size(), [&](std::size_t i) {
        const Member& member = members_[i];
        Context own = quiet(context);
        own.threads = std::max<std::size_t>(1, context.threads / members_.size());
        own.budget = context.budget.part(INFINITY);  // So that what it counts does not depend on the other threads
        if (!own.start.empty()) own.start = member.own(context.start);
        naming(member, [&] { job(member, *solvers_[i], own); });
        context.budget.doing(fmt::format("past {} of {}", ++done, counted(members_.size(), "experiment")));
    });
}

void JointSolver::localise(Marginals marginals, const Context& context) {
    marginals_ = std::move(marginals);
    threads_ = std::max<std::size_t>(1, context.threads / chains_);
    for (auto& solver : solvers_) solver = make_();
    locals_.clear();
    for (const Member& member : members_)
        locals_.push_back(with_normal_priors(member, marginals_.means, marginals_.sds));
    for_each(context,
             [&](const Member& member, Solver& solver, const Context&) { solver.bind(locals_[member.index]); });
}

Laplace JointSolver::prepare(const Context& context) {
    constexpr int rough_steps = 20;
    constexpr double rough_tolerance = 0.2;
    const std::vector<double> theta = starting_theta(*problem_, context);
    Laplace near;
    {
        Posterior posterior(*problem_, rough(theta, context.budget));
        near = find_mode(posterior, unconstrain(*problem_, theta), rough_steps, rough_tolerance).laplace;
    }
    Marginals marginals = marginals_of(*problem_, near);
    for (double& sd : marginals.sds) sd *= widening;
    localise(std::move(marginals), context);

    context.say(fmt::format("preparing for {}", counted(members_.size(), "experiment")));
    Context from_mode = context;
    from_mode.start = constrain(*problem_, near.mode);
    for_each(from_mode, [](const Member&, Solver& solver, const Context& own) { solver.prepare(own); });
    Posterior posterior(*problem_, forward());
    return compressed(find_mode(posterior, near.mode, 2 * rough_steps, rough_tolerance / 10).laplace);
}

void JointSolver::prepare_at(std::span<const double> theta, const Context& context) {
    for_each(context, [&](const Member& member, Solver& solver, const Context& own) {
        solver.prepare_at(member.own(theta), own);
    });
}

bool JointSolver::any_at(const Positions& positions, const Context& context, const Test& test) {
    Positions centred;
    for (const auto& position : positions) centred.push_back(centred_position(*problem_, position));
    std::atomic<bool> any = false;
    for_each(context, [&](const Member& member, Solver& solver, const Context& own) {
        Positions parts;
        for (const auto& position : centred) parts.push_back(member.own(position));
        if (test(member, solver, parts, own)) any = true;
    });
    return any;
}

bool JointSolver::review(const Positions& positions, const Context& context) {
    return any_at(positions, context, [](const Member&, Solver& solver, const Positions& parts, const Context& own) {
        return solver.review(parts, own);
    });
}

bool JointSolver::refine(const Positions& positions, const Context& context) {
    return any_at(positions, context, [](const Member&, Solver& solver, const Positions& parts, const Context& own) {
        return solver.refine(parts, own);
    });
}

std::unique_ptr<Forward> JointSolver::auditor(const Positions& positions, const Context& context) {
    std::vector<std::unique_ptr<Forward>> forwards(members_.size());
    const auto lacks = [&](const Member& member, Solver& solver, const Positions& parts, const Context& own) {
        forwards[member.index] = solver.auditor(parts, own);
        return forwards[member.index] == nullptr;
    };
    return any_at(positions, context, lacks) ? nullptr : joint_forward(members_, std::move(forwards), context.threads);
}

std::unique_ptr<Forward> JointSolver::forward() const {
    std::vector<std::unique_ptr<Forward>> forwards;
    forwards.reserve(solvers_.size());
    for (const auto& solver : solvers_) forwards.push_back(solver->forward());
    return joint_forward(members_, std::move(forwards), threads_);
}

SolverReport JointSolver::report() const {
    std::vector<SolverReport> reports;
    std::map<std::string, std::size_t> answers;
    for (const auto& solver : solvers_) ++answers[reports.emplace_back(solver->report()).answered_by];
    const auto usual = std::ranges::max_element(reports, {}, [&](const auto& own) { return answers[own.answered_by]; });
    SolverReport all = *usual;
    all.effort = {};
    all.findings.clear();
    if (!all.reason.empty())
        all.reason = fmt::format("For {}: {}", members_[usual - reports.begin()].label, all.reason);
    for (const auto& [name, count] : answers) {
        if (!name.empty())
            all.reason += fmt::format(" The {} solver answers for {} of the {}.", name, count,
                                      counted(members_.size(), "experiment"));
    }
    std::set<std::pair<std::string, Finding::Severity>> seen;
    for (const Member& member : members_) {
        const SolverReport& own = reports[member.index];
        all.effort += own.effort;
        if (all.audit.independent && !own.audit.independent) all.audit = own.audit;
        for (const auto& [severity, code, message] : own.findings) {
            if (seen.emplace(code, severity).second) all.findings.push_back({severity, code, member.about(message)});
        }
    }
    return all;
}

State JointSolver::save() const {
    State state{{"means", marginals_.means}, {"sds", marginals_.sds}};
    for (const Member& member : members_) nest(state, prefix_of(member), solver_of(member).save());
    return state;
}

void JointSolver::load(const State& state, const Context& context) {
    if (std::min(state.at("means").size(), state.at("sds").size()) < problem_->dimension())
        throw std::out_of_range("the stored experiments do not fit the spec");
    localise({state.at("means"), state.at("sds")}, context);
    State rest = state;
    std::vector<State> parts;
    for (const Member& member : members_) parts.push_back(unnest(rest, prefix_of(member)));
    for_each(context,
             [&](const Member& member, Solver& solver, const Context& own) { solver.load(parts[member.index], own); });
}

}  // namespace bbilo
