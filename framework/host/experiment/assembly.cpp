#include "experiment/assembly.hpp"

#include "experiment/grid.hpp"
#include "experiment/roster.hpp"
#include "expression/node.hpp"
#include "expression/nonlocal.hpp"
#include "geometry/geometry.hpp"
#include "model/lowering.hpp"
#include "posterior/transform.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <set>

namespace bbilo {
namespace {

using Kind = Symbol::Kind;

Expr renumbered(const Expr& e, const std::function<std::size_t(std::size_t)>& index) {
    return substitute(e, [&](const Symbol& leaf) {
        return leaf.kind == Kind::parameter ? parameter_leaf(index(leaf.index)) : Expr(leaf);
    });
}

/// Those of the whole at these places, in one another's terms.
std::vector<Parameter> own_parameters(const std::vector<Parameter>& whole, const std::vector<std::size_t>& places) {
    const auto own_index = [&](std::size_t place) { return std::ranges::find(places, place) - places.begin(); };
    std::vector<Parameter> own;
    for (const std::size_t place : places) {
        const Parameter& stated = whole[place];
        own.push_back({stated.name, renumbered(stated.log_prior, own_index), renumbered(stated.lower, own_index),
                       renumbered(stated.upper, own_index), stated.init, stated.place});
    }
    return own;
}

/// Makes one member's problem.
class Assembler {
public:
    Assembler(Experiment& experiment, Member& member)
        : experiment_(experiment), member_(member), problem_(*member.problem) {}

    void run() {
        Lowering lowering(problem_, member_.instance.model());
        for (DataTable& data : experiment_.data) {
            for (Statement& statement : data.statements) {
                const auto [first, last] = std::ranges::equal_range(statement.experiments, member_.index);
                if (first == last && !statement.process) continue;
                Part& part = parts_.emplace_back(
                    Part{&data.table, &statement, static_cast<std::size_t>(first - statement.experiments.begin()),
                         static_cast<std::size_t>(last - first),
                         statement.process ? std::vector{statement.process->intensity} : statement.stated.arguments});
                for (Expr& e : part.arguments) e = lowering.prepared(member_.instance(e), statement.text.place);
            }
        }
        problem_.model = std::move(lowering).finish();
        bool reads = std::ranges::any_of(problem_.model.derived(), has_nonlocal, &Derived::value);
        for (Part& part : parts_) {
            for (Expr& e : part.arguments) {
                e = observed(problem_.model, e);
                reads = reads || has_nonlocal(e);
            }
        }
        if (reads) problem_.cuts = ready_for_reads(problem_).cuts;
        for (const Part& part : parts_) part.statement->process ? add_process(part) : add_observations(part);
        for (const Derived& number : problem_.model.derived()) check_derived(number);
        for (const Event& event : problem_.model.events()) note_discontinuity(event);
    }

private:
    /// Its rows of one statement.
    struct Part {
        const Table* table;
        Statement* statement;
        std::size_t first;
        std::size_t count;
        std::vector<Expr> arguments;
    };

    void plan(const Part& part, Term& term, bool of_rows) {
        const auto outside = plan_reads(problem_, term);
        if (!outside) return;
        const Statement& statement = *part.statement;
        throw InputError(
            of_rows ? part.table->place(statement.rows[part.first + outside->point]) : statement.text.place,
            fmt::format("{}{} {}", of_rows ? "for this row, " : "", quote(statement.text.value),
                        outside_message(problem_.model, *outside)));
    }

    void add_process(const Part& part) {
        const Statement& statement = *part.statement;
        if (!member_.places.empty()) {
            throw InputError(statement.text.place,
                             "a poisson_process cannot be split among experiments; count the "
                             "points in bins, and use poisson");
        }
        const Expr& f = part.arguments.front();
        const Expr weight(Symbol{Kind::column, 0});
        for (std::size_t k = statement.term; k <= statement.last_term(); ++k) {
            Term& term = problem_.terms.emplace_back(experiment_.stated.terms[k]);
            const bool of_rows = k < statement.last_term();
            term.log_density = of_rows ? log(f) : -weight * f;
            if (!of_rows) term.readings = {{f, weight / f}};
            plan(part, term, of_rows);
        }
    }

    void add_observations(const Part& part) {
        Statement& statement = *part.statement;
        const Term& whole = experiment_.stated.terms[statement.term];
        std::vector<std::size_t> rows(part.count);
        std::iota(rows.begin(), rows.end(), part.first);
        Term& term = problem_.terms.emplace_back(Term{whole.name, rows_of(whole.points, rows)});
        Distribution distribution{statement.stated.family, part.arguments};
        if (statement.sides) distribution = allowing_underflow(distribution, *statement.sides);
        state_likelihood(term, distribution, statement.sides);
        plan(part, term, true);
        if (member_.places.empty()) {
            statement.distribution = distribution;
            return;
        }
        const Observable::Locator locate = locator_of(experiment_.problem);
        for (std::size_t k = 0; k < distribution.arguments.size(); ++k) {
            const auto supplied = statement.distribution.arguments[k].symbol();
            if (!supplied || supplied->kind != Kind::field) continue;
            member_.supplies.push_back(
                {problem_.terms.size() - 1, distribution.arguments[k],
                 locate({*supplied, &experiment_.problem.terms[statement.term].points}) + part.first});
        }
    }

    void note_discontinuity(const Event& event) {
        if (event.time.constant()) return;
        const auto is_set = [&](const Symbol& sample) {
            return std::ranges::any_of(event.set,
                                       [&](const auto& one) { return one.target.node().symbol.index == sample.index; });
        };
        std::set<double> times;
        for (const auto& [sample, points, experiment] : probes(problem_)) {
            const std::vector<double>& own = points->coordinates[problem_.model.time().value()];
            if (is_set(sample)) times.insert(own.begin(), own.end());
        }
        const auto place_of = [&](std::size_t index) { return member_.places.empty() ? index : member_.places[index]; };
        if (!times.empty())
            experiment_.problem.discontinuities.push_back(
                {renumbered(event.time, place_of), {times.begin(), times.end()}});
    }

    void check_derived(const Derived& number) const {
        const auto nowhere = [](const Probe&) { return std::size_t{0}; };
        const Observable value(problem_, number.value, one_point(problem_.model), nowhere);
        if (const auto& outside = value.outside())
            throw InputError(number.place,
                             member_.about(quote(number.name) + " " + outside_message(problem_.model, *outside)));
    }

    Experiment& experiment_;
    Member& member_;
    Problem& problem_;
    std::vector<Part> parts_;
};

/// The whole problem of several experiments. Arguments that are the same in all of them stay as they are.
void join(Experiment& experiment, const Parameters& parameters) {
    const Problem& stated = experiment.stated;
    Problem& whole = experiment.problem;
    for (const Coordinate& axis : stated.model.coordinates()) whole.model.coordinate(axis.name, axis.lower, axis.upper);
    whole.parameters = parameters.all;
    whole.functions = stated.functions;
    for (UnknownFunction& function : whole.functions)
        function.offset += whole.parameters.size() - stated.parameters.size();
    whole.terms = stated.terms;
    const auto place_of = [&](std::size_t index) { return parameters.places.front()[index]; };
    for (DataTable& data : experiment.data) {
        for (Statement& statement : data.statements) {
            if (statement.process) continue;
            statement.distribution = statement.stated;
            for (std::size_t k = 0; k < statement.stated.arguments.size(); ++k) {
                Expr& argument = statement.distribution.arguments[k];
                argument = experiment.differs(argument) || has_nonlocal(argument) ? Expr(Symbol{Kind::field, k})
                                                                                  : renumbered(argument, place_of);
            }
            state_likelihood(whole.terms[statement.term], statement.distribution, statement.sides);
        }
    }
    if (std::ranges::any_of(whole.parameters, [](const Parameter& own) { return own.population.has_value(); }))
        whole.standardisation = std::make_shared<Standardisation>(Standardisation{Transform(whole, {})});
    if (stated.model.outputs() || stated.model.panels())
        experiment.spec.note("with [experiments], the model makes no outputs or panels of its own");
}

}  // namespace

std::string outside_message(const Model& model, const Observable::Outside& outside) {
    if (outside.axis == max_coordinates) return "reads at a place that is outside the shape; choose one within it";
    const Coordinate& axis = model.coordinates()[outside.axis];
    return fmt::format(
        "reads at {0} = {1:g}, outside the domain, where {0} runs from {2} to {3}; widen the domain, or "
        "keep the place inside it with min or max",
        axis.name, outside.position, axis.lower, axis.upper);
}

void assemble(Experiment& experiment, Parameters parameters) {
    Problem& stated = experiment.stated;
    const Roster& roster = experiment.roster;
    if (roster.by.empty()) {
        experiment.problem = {{}, stated.parameters, stated.functions, {}, {}, stated.fineness};
        return Assembler(experiment,
                         experiment.members.emplace_back(Member{0, "", {stated.model, "", {}}, &experiment.problem}))
            .run();
    }
    join(experiment, parameters);
    const std::size_t count = roster.names.size();
    experiment.members.reserve(count);
    for (std::size_t e = 0; e < count; ++e) {
        std::vector<std::size_t>& places = parameters.places[e];
        Problem& own = experiment.parts.emplace_back(Problem{
            {}, own_parameters(parameters.all, places), stated.functions, {}, {}, stated.fineness, std::sqrt(count)});
        for (std::size_t i = parameters.all.size(); i < experiment.problem.dimension(); ++i) places.push_back(i);
        Assembler(experiment,
                  experiment.members.emplace_back(Member{
                      e, label_in(roster, e), {stated.model, roster.names[e], roster.constants[e]}, &own, places}))
            .run();
    }
}

void check_abilities(const Experiment& experiment, const Abilities& abilities) {
    const auto refuse = [&](const Place& place, const char* what, const char* why) {
        throw InputError(place, fmt::format("{} cannot work with this solver, {}; remove [solver], [finetuner] and "
                                            "[network] to use the default",
                                            what, why));
    };
    for (const Member& member : experiment.members) {
        const Model& model = member.problem->model;
        if (!abilities.events && !model.events().empty())
            refuse(model.events().front().place, "an event", "which cannot make a solution jump");
    }
    if (const auto& geometry = experiment.stated.model.geometry(); geometry && !abilities.shapes)
        refuse(geometry->place(), "a shape", "which knows only a box");
    if (abilities.fixed_map) return;
    constexpr const char* drifts = "whose solution is not a fixed function of the parameters";
    if (!experiment.roster.by.empty()) refuse(experiment.spec.place("experiments"), "[experiments]", drifts);
    for (const Derived& number : experiment.problem.model.derived()) {
        if (has_fields(number.value)) refuse(number.place, "a derived number that reads a field", drifts);
    }
    for (const auto* constraints : {&experiment.stated.model.equations(), &experiment.stated.model.conditions()}) {
        for (const Constraint& constraint : *constraints) {
            const auto is_reduced = [](const Symbol& sample) { return sample.still != 0; };
            if (has_nonlocal(constraint.residual) ||
                std::ranges::any_of(symbols(constraint.residual, Kind::field), is_reduced))
                refuse(constraint.place, "a read, an integral or a field of fewer coordinates",
                       "which takes each point alone");
        }
    }
}

}  // namespace bbilo
