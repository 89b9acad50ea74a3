#include "experiment/experiment.hpp"

#include "experiment/assembly.hpp"
#include "experiment/grid.hpp"
#include "experiment/roster.hpp"
#include "experiment/shape_checks.hpp"
#include "experiment/surplus.hpp"
#include "experiment/well_posed.hpp"
#include "expression/nonlocal.hpp"
#include "members/joint_solver.hpp"
#include "model/functions.hpp"
#include "settings/access.hpp"
#include "statistics/prior.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

constexpr double most_chains = 1024;
constexpr double most_iterations = 1e9;

template <typename Kind>
typename Kind::Product load_typed(Settings table, std::string_view fallback, std::string& name) {
    const Text type = plugin_type(table, fallback);
    name = type.value;
    return load_named<Kind>(type, table);
}

Sampling read_sampling(Settings table) {
    Sampling sampling;
    sampling.chains = table.integer("chains", 4, "Independent chains", {1, most_chains});
    sampling.warmup = table.integer_or_auto("warmup", "Adapting transitions a chain", {0, most_iterations});
    sampling.draws = table.integer_or_auto("draws", "Draws a chain; auto goes on to target_ess", {1, most_iterations});
    sampling.target_ess = table.number("target_ess", 600, "The effective size to reach", {1, most_iterations});
    sampling.max_draws = table.integer("max_draws", 10'000, "The most draws a chain on auto", {1, most_iterations});
    sampling.search =
        table.integer_or_auto("search", "Starts in the search for modes; 1 follows `init` alone", {1, 1e5});
    for (const char* key : {"target_ess", "max_draws"}) {
        if (sampling.draws) table.idle(key, "sampler.draws is set");
    }
    return sampling;
}

Families declare_functions(Settings table, Model& model) {
    for (const auto& name : table.keys()) {
        if (std::count(model.functions().begin(), model.functions().end(), name) > 0) continue;
        model.check_name(name, "function", table.place(name));
        model.function(name);
    }
    Families families;
    for (const auto& name : model.functions()) {
        if (!table.has(name)) {
            throw InputError(table.place(),
                             fmt::format("the model's function {} has no form; add it under [functions], "
                                         "as in {} = {{ type = \"kl\", of = [\"x\"] }}",
                                         quote(name), name));
        }
        families.emplace_back(load<kinds::function>(table.table(name), "kl"))->bind(model.coordinates());
    }
    return families;
}

void check_unknowns(const Problem& problem, const Settings& spec) {
    if (problem.dimension() == 0) {
        throw InputError(spec.place("parameters"),
                         "there is nothing to infer; give each unknown a prior under "
                         "[parameters], as in k = { prior = \"lognormal(0, 1)\" }");
    }
    for (const char* table : {"parameters", "functions", "derived"}) {
        if (!spec.has(table)) continue;
        const Settings unknowns = spec.spec().table(table);
        for (const char* axis : {"chain", "draw"}) {
            if (!unknowns.has(axis)) continue;
            throw InputError(unknowns.place(axis), fmt::format("'{}' names an axis of the results; rename it", axis));
        }
    }
}

void read_derived(Settings& spec, Problem& problem) {
    Model& model = problem.model;
    if (spec.has("derived")) {
        Settings table = spec.table("derived", "Numbers computed from each draw");
        for (const std::string& name : table.keys()) {
            const Text text = table.text(name, "An expression with one value a draw");
            model.check_name(name, "derived number", table.place(name));
            model.derive(name, parse(text, model.scope(), "the derived number " + quote(name)), text.place);
        }
    }
    for (const auto& [name, value, place] : model.derived()) {
        const std::vector<bool> used = coordinates_used(problem, value);
        for (const Coordinate& axis : model.coordinates()) {
            if (!used[axis.index]) continue;
            throw InputError(place,
                             fmt::format("{0} varies along {1}, so it is not one number; read it at a place, as in "
                                         "u({1} = ...), integrate it, or ask `bbilo predict` for the curve",
                                         quote(name), axis.name));
        }
    }
}

/// Reads the priors and the data. The data come first where they must name the experiments.
Parameters read_evidence(Experiment& experiment, const Settings& priors, Families families,
                         const std::vector<Settings>& data, Purpose purpose) {
    Problem& stated = experiment.stated;
    Roster& roster = experiment.roster;
    std::vector<Source> sources;
    std::vector<std::vector<std::size_t>> experiments;
    const auto open = [&] {
        for (const Settings& table : data)
            experiments.push_back(enrol(sources.emplace_back(table, stated.model, roster.by), stated.model, roster));
    };
    if (!roster.by.empty()) {
        open();
        check_roster(roster, stated.model, experiment.spec.place("experiments"));
    }
    Parameters parameters = read_parameters(priors, stated.model, roster);
    for (const std::size_t place : parameters.places.front()) stated.parameters.push_back(parameters.all[place]);
    attach_functions(std::move(families), experiment.sizes, stated);
    read_derived(experiment.spec, stated);
    if (roster.by.empty()) open();
    for (std::size_t i = 0; i < sources.size(); ++i)
        experiment.data.push_back(read_data(std::move(sources[i]), experiments[i], stated, purpose));
    return parameters;
}

/// Returns whether the conditions are to be counted.
bool read_problem(Experiment& experiment, Purpose purpose) {
    Settings& spec = experiment.spec;
    Problem& stated = experiment.stated;
    Settings model = spec.table("model");
    const Settings priors = spec.table("parameters");
    const Settings functions = spec.table("functions");
    const std::vector<Settings> data = spec.tables("data");
    if (!spec.has("model")) throw InputError(spec.place(), "there is no [model] table; a spec starts with one");

    stated.model = load_typed<kinds::model>(model, "equation", experiment.model_name);
    const bool counting = model.flag("check_conditions", true, "Refuse a model that seems to lack a condition");
    stated.fineness =
        model.number("quadrature", 1, "A factor on the nodes of integrals and of reads that move", {0.1, 100});
    model.finish();
    experiment.roster.by = read_experiments(spec, stated.model);
    declare_parameters(priors, stated.model);
    Families families = declare_functions(functions, stated.model);
    Parameters parameters = read_evidence(experiment, priors, std::move(families), data, purpose);
    priors.finish();
    functions.finish();

    check_unknowns(stated, spec);
    assemble(experiment, std::move(parameters));
    const Problem& first = *experiment.members.front().problem;
    check_equations(first.model, model.place("fields"));
    check_on_shape(first, stated.model, counting, model.place("conditions"));
    if (counting) check_conditions(first, model.place("conditions"));
    if (data.empty()) {
        spec.note("there is no [[data]] table, so the posterior is the prior");
    } else {
        check_all_used(stated, experiment.members, functions);
    }
    return counting;
}

Abilities read_method(Experiment& experiment) {
    Settings& spec = experiment.spec;

    experiment.sampler = load_typed<kinds::sampler>(spec.table("sampler"), "nuts", experiment.sampler_name);
    experiment.sampling = read_sampling(spec.table("sampler"));
    // A solver writes its defaults into the spec, where the next one would take them for the user's.
    const auto another = [unread = SettingsAccess::copy(spec)] {
        return load<kinds::solver>(SettingsAccess::copy(unread).table("solver"), "auto");
    };
    auto first = load_typed<kinds::solver>(spec.table("solver"), "auto", experiment.solver_name);
    const Abilities abilities = first->abilities();
    const auto joint = [&experiment, another] {
        return std::make_unique<JointSolver>(experiment.members, another, experiment.sampling.chains);
    };
    experiment.solver = experiment.roster.by.empty()
                            ? std::make_unique<ModalSolver>(std::move(first), another, experiment.sampling.search)
                            : std::make_unique<ModalSolver>(joint(), joint, experiment.sampling.search);
    for (const char* table : {"network", "finetuner", "optimizer"}) {
        if (SettingsAccess::pass_over(spec, table)) {
            spec.note(fmt::format("the {} solver does not use [{}]", experiment.solver_name, table));
        }
    }
    return abilities;
}

}  // namespace

Experiment::Experiment(Settings settings, Purpose purpose, std::optional<std::vector<double>> known,
                       std::vector<double> sizes)
    : spec(std::move(settings)), sizes(std::move(sizes)) {
    bool counting = false;
    Abilities abilities;
    try {
        seed = spec.integer("seed", 1, "Seeds every random choice", {0});
        counting = read_problem(*this, purpose);
        abilities = read_method(*this);
    } catch (const InputError&) {
        SettingsAccess::refuse_misspelling(spec);
        throw;
    }
    spec.finish();
    this->sizes.clear();
    for (const UnknownFunction& function : stated.functions)
        this->sizes.push_back(static_cast<double>(function.family->size()));
    check_abilities(*this, abilities);
    if (known) set_aside = std::move(*known);
    if (!known && counting) set_aside = redundant_conditions(*members.front().problem, purpose);
    for (const Member& member : members) set_conditions_aside(member.problem->model, set_aside, spec.place());
    const Model& model = members.front().problem->model;
    for (const Constraint& condition : model.redundant_conditions())
        spec.note(fmt::format("{} follows from the others, so only the audit uses it", describe(model, condition)));
    solver->bind(problem);
}

std::string Experiment::answering_solver() const {
    const std::string chosen = solver->report().answered_by;
    return chosen.empty() ? solver_name : chosen;
}

std::vector<std::string> Experiment::notes() const {
    return SettingsAccess::notes(spec);
}

bool Experiment::differs(const Expr& e) const {
    const auto is_own = [&](const Symbol& leaf) {
        return leaf.index < stated.parameters.size() && stated.parameters[leaf.index].per_experiment;
    };
    return !roster.by.empty() && (has_fields(e) || differs_by_experiment(stated.model, e) ||
                                  std::ranges::any_of(symbols(e, Symbol::Kind::parameter), is_own));
}

std::vector<const Statement*> Experiment::statements() const {
    std::vector<const Statement*> all;
    for (const auto& table : data) {
        for (const auto& statement : table.statements) all.push_back(&statement);
    }
    return all;
}

Settings read_spec(const std::filesystem::path& file, const std::vector<std::string>& assignments) {
    Settings spec = SettingsAccess::read(file);
    for (const auto& assignment : assignments) SettingsAccess::assign(spec, assignment);
    return spec;
}

}  // namespace bbilo
