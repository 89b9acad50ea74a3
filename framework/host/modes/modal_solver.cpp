#include "modes/modal_solver.hpp"

#include "modes/dispatching_forward.hpp"
#include "modes/weighing.hpp"
#include "posterior/states.hpp"
#include "text/characters.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace bbilo {
namespace {

using Ending = SearchRecord::Ending;

// The first solver's keys stand bare in a state, as they did when a run had just one.
constexpr const char* own_prefix = "modes/";
constexpr const char* population_prefix = "population/";

std::string solver_prefix(std::size_t k) {
    return k == 0 ? "" : fmt::format("solver {}/", k);
}

std::string component_prefix(std::size_t k) {
    return fmt::format("{}/", k);
}

std::optional<Finding> search_finding(const SearchRecord& search) {
    const auto warning = [](const char* code, const std::string& what, const char* way_out) {
        return Finding{Finding::Severity::warning, code,
                       fmt::format("The search for modes {}, so the posterior may have one that the draws lack. {}.",
                                   what, way_out)};
    };
    const std::string starts = counted(search.starts, "start");
    switch (search.ending) {
        case Ending::too_few_starts:
            return warning("search_cut_short", fmt::format("was cut short at {} by sampler.search", starts),
                           "Raise that, or leave it unset");
        case Ending::out_of_work:
            return warning(
                "search_cut_short",
                fmt::format("was cut short by its limit of work, with {} of {} finished", search.finished, starts),
                "Set sampler.search to more starts, or narrow the priors");
        case Ending::starts_failed:
            return warning("search_cut_short",
                           fmt::format("was cut short, since only {} of {} led to a solution", search.finished, starts),
                           "Narrow the priors to where the model has one");
        case Ending::still_finding:
            return warning("search_unsettled", fmt::format("was still finding new ones after {}", starts),
                           "Set sampler.search to more starts, or narrow the priors");
        default:
            return std::nullopt;
    }
}

}  // namespace

Context context_of_part(const Context& context, const std::string& prefix) {
    Context part = context;
    part.keep = [&context, prefix](const std::string& stage, State progress) {
        context.keep(prefix + stage, std::move(progress));
    };
    part.recall = [&context, prefix](const std::string& stage) { return context.recall(prefix + stage); };
    return part;
}

std::string describe_position(const Problem& problem, std::span<const double> position) {
    constexpr std::size_t most_named = 4;
    const std::vector<double> theta = constrain(problem, position);
    std::vector<std::string> values;
    for (std::size_t i = 0; i < std::min(problem.parameters.size(), most_named); ++i)
        values.push_back(fmt::format("{} = {:.4g}", problem.parameters[i].name, theta[i]));
    return values.empty() ? "other coefficients" : fmt::to_string(fmt::join(values, ", "));
}

std::string ending_name(Ending ending) {
    constexpr std::array names{"", "settled", "too_few_starts", "out_of_work", "starts_failed", "still_finding"};
    return names.at(static_cast<std::size_t>(ending));
}

ModalSolver::ModalSolver(std::unique_ptr<Solver> first, Factory make, std::optional<std::size_t> starts)
    : make_(std::move(make)), starts_(starts) {
    solvers_.push_back(std::move(first));
}

void ModalSolver::bind(const Problem& problem) {
    problem_ = &problem;
    at(0).bind(problem);
    if (const auto* joint = dynamic_cast<const JointSolver*>(&at(0))) population_.emplace(problem, joint->members());
}

std::unique_ptr<Solver> ModalSolver::another() const {
    auto solver = make_();
    solver->bind(*problem_);
    return solver;
}

void ModalSolver::weigh(const Context& context) {
    weigh_by_laplace(components_);
    if (count() == 1) return;
    context.budget.doing("weighing the modes");
    weigh_by_importance(
        *problem_, components_, [this](std::size_t k) { return at(k).forward(); }, context);
}

std::vector<Positions> ModalSolver::share_out(const Positions& positions) const {
    if (count() == 1) return {positions};
    Mixture mixture(components_);
    std::vector<Positions> shares(count());
    for (const auto& position : positions) shares[mixture.nearest(position)].push_back(position);
    return shares;
}

bool ModalSolver::review(const Positions& positions, const Context& context) {
    const std::vector<Positions> shares = share_out(positions);
    bool refined = false;
    for (std::size_t k = 0; k < count(); ++k) {
        if (!shares[k].empty() && at(k).review(shares[k], context_of_part(context, solver_prefix(k)))) refined = true;
    }
    return refined;
}

std::optional<Laplace> ModalSolver::refine(const Positions& positions, const Laplace& first, const Context& context) {
    const std::vector<Positions> shares = share_out(positions);
    if (components_.empty()) components_.push_back({first});
    bool refined = false;
    for (std::size_t k = 0; k < count(); ++k) {
        const std::vector<double> before = components_[k].laplace.mode;
        Context own = context_of_part(context, solver_prefix(k));
        own.start = constrain(*problem_, before);
        if (shares[k].empty() || !at(k).refine(shares[k], own)) continue;
        Posterior posterior(*problem_, at(k).forward());
        if (!std::isfinite(posterior.log_density(before, {})))
            throw SolverError("the finer one finds no solution at the mode");
        Mode mode = find_mode(posterior, before);
        if (!mode.converged)
            context.say("the climb to the mode stopped short, at its limit of steps or against failed solves");
        search_.effort += posterior.forward().effort();
        components_[k] = {std::move(mode.laplace), mode.log_density};
        refined = true;
    }
    if (!refined) return std::nullopt;
    weigh(context);
    return components_.front().laplace;
}

std::unique_ptr<Forward> ModalSolver::forward() const {
    if (count() == 1) return at(0).forward();
    std::vector<std::unique_ptr<Forward>> forwards;
    forwards.reserve(count());
    for (const auto& solver : solvers_) forwards.push_back(solver->forward());
    return dispatching_forward(*problem_, Mixture(components_), std::move(forwards));
}

std::vector<Finding> ModalSolver::findings() const {
    std::vector<Finding> findings;
    if (auto finding = search_finding(search_)) findings.push_back(std::move(*finding));
    if (auto finding = population_ ? population_->finding() : std::nullopt) findings.push_back(std::move(*finding));
    if (omission_ == Omission::none) return findings;
    const char* cause = omission_ == Omission::unsolved   ? "the solver failed there"
                        : omission_ == Omission::too_many ? "there are more modes than a run can follow"
                                                          : "this solver cannot move between modes";
    findings.push_back({Finding::Severity::warning, "mode_omitted",
                        fmt::format("The draws lack a mode that may carry weight, at {}, because {}. Rule modes out by "
                                    "priors or bounds, or try another solver.type.",
                                    describe_position(*problem_, omitted_), cause)});
    return findings;
}

SolverReport ModalSolver::report() const {
    SolverReport report = at(0).report();
    for (std::size_t k = 1; k < count(); ++k) {
        SolverReport other = at(k).report();
        report.effort += other.effort;
        const std::string where = describe_position(*problem_, components_[k].laplace.mode);
        for (Finding& finding : other.findings) {
            finding.message = fmt::format("at the mode with {}: {}", where, finding.message);
            report.findings.push_back(std::move(finding));
        }
        if (other.answered_by != report.answered_by)
            report.reason += fmt::format(" The {} solver answers at the mode with {}.", other.answered_by, where);
    }
    // Starts that fail are how the search learns its limits.
    report.effort += {.solves = search_.effort.solves,
                      .iterations = search_.effort.iterations,
                      .reference_solves = search_.effort.reference_solves};
    if (search_.starts > 0) report.chosen["search_starts"] = static_cast<double>(search_.starts);
    std::ranges::move(findings(), std::back_inserter(report.findings));
    return report;
}

State ModalSolver::save() const {
    State own{{"search", search_.save()}, {"omission", {static_cast<double>(omission_)}}, {"omitted", omitted_}};
    for (std::size_t k = 0; k < components_.size(); ++k) nest(own, component_prefix(k), components_[k].save());
    if (population_) nest(own, population_prefix, population_->save());
    State state = at(0).save();
    for (std::size_t k = 1; k < count(); ++k) nest(state, solver_prefix(k), at(k).save());
    nest(state, own_prefix, own);
    return state;
}

void ModalSolver::load(const State& saved, const Context& context) {
    State state = saved;
    State own = unnest(state, own_prefix);
    if (population_) population_->load(unnest(own, population_prefix));
    components_.clear();
    for (State part; !(part = unnest(own, component_prefix(components_.size()))).empty();) {
        components_.push_back(Component::load(part));
        if (components_.back().laplace.mode.size() < problem_->dimension())
            throw std::out_of_range("a stored mode does not fit the spec");
    }
    if (!own.empty()) {
        search_ = SearchRecord::load(own.at("search"));
        omitted_ = own.at("omitted");
        omission_ =
            omitted_.size() < problem_->dimension() ? Omission::none : static_cast<Omission>(own.at("omission").at(0));
    }
    while (count() < components_.size()) solvers_.push_back(another());
    for (std::size_t k = 1; k < count(); ++k) at(k).load(unnest(state, solver_prefix(k)), context);
    at(0).load(state, context);
}

}  // namespace bbilo
