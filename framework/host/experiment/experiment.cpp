#include "experiment/experiment.hpp"

#include "experiment/surplus.hpp"
#include "experiment/well_posed.hpp"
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

void read_functions(Settings table, Problem& problem) {
    Model& model = problem.model;
    for (const auto& name : table.keys()) {
        if (std::count(model.functions().begin(), model.functions().end(), name) > 0) continue;
        model.check_name(name, "function", table.place(name));
        model.function(name);
    }
    std::size_t offset = problem.parameters.size();
    for (const auto& name : model.functions()) {
        if (!table.has(name)) {
            throw InputError(table.place(),
                             fmt::format("the model's function {} has no form; add it under [functions], "
                                         "as in {} = {{ type = \"kl\", of = [\"x\"] }}",
                                         quote(name), name));
        }
        auto family = load<kinds::function>(table.table(name), "kl");
        family->bind(model.coordinates());
        const std::size_t size = family->size();
        problem.functions.push_back({name, std::move(family), offset});
        offset += size;
    }
}

void check_unknowns(const Problem& problem, const Settings& spec) {
    if (problem.dimension() == 0) {
        throw InputError(spec.place("parameters"),
                         "there is nothing to infer; give each unknown a prior under "
                         "[parameters], as in k = { prior = \"lognormal(0, 1)\" }");
    }
    for (const char* table : {"parameters", "functions"}) {
        const Settings unknowns = spec.spec().table(table);
        for (const char* axis : {"chain", "draw"}) {
            if (!unknowns.has(axis)) continue;
            throw InputError(unknowns.place(axis), fmt::format("'{}' names an axis of the results; rename it", axis));
        }
    }
}

/// Returns whether the conditions are to be counted.
bool read_problem(Experiment& experiment, Purpose purpose) {
    Settings& spec = experiment.spec;
    Problem& problem = experiment.problem;
    Settings model = spec.table("model");
    const Settings parameters = spec.table("parameters");
    const Settings functions = spec.table("functions");
    const std::vector<Settings> data = spec.tables("data");
    if (!spec.has("model")) throw InputError(spec.place(), "there is no [model] table; a spec starts with one");

    problem.model = load_typed<kinds::model>(model, "equation", experiment.model_name);
    const bool counting = model.flag("check_conditions", true, "Refuse a model that seems to lack a condition");
    model.finish();
    problem.parameters = read_parameters(parameters, problem.model);
    read_functions(functions, problem);
    for (const auto& table : data) experiment.data.push_back(read_data(table, problem, purpose));
    parameters.finish();
    functions.finish();

    check_unknowns(problem, spec);
    check_equations(problem.model, model.place("fields"));
    if (counting) check_conditions(problem, model.place("conditions"));
    if (data.empty()) {
        spec.note("there is no [[data]] table, so the posterior is the prior");
    } else {
        check_all_used(problem, functions);
    }
    return counting;
}

void read_method(Experiment& experiment) {
    Settings& spec = experiment.spec;

    experiment.sampler = load_typed<kinds::sampler>(spec.table("sampler"), "nuts", experiment.sampler_name);
    experiment.sampling = read_sampling(spec.table("sampler"));
    // A solver writes its defaults into the spec, where the next one would take them for the user's.
    const auto another = [unread = SettingsAccess::copy(spec)] {
        return load<kinds::solver>(SettingsAccess::copy(unread).table("solver"), "auto");
    };
    experiment.solver =
        std::make_unique<ModalSolver>(load_typed<kinds::solver>(spec.table("solver"), "auto", experiment.solver_name),
                                      another, experiment.sampling.search);
    for (const char* table : {"network", "finetuner", "optimizer"}) {
        if (SettingsAccess::pass_over(spec, table)) {
            spec.note(fmt::format("the {} solver does not use [{}]", experiment.solver_name, table));
        }
    }
}

}  // namespace

Experiment::Experiment(Settings settings, Purpose purpose, std::optional<std::vector<double>> known)
    : spec(std::move(settings)) {
    bool counting = false;
    try {
        seed = spec.integer("seed", 1, "Seeds every random choice", {0});
        counting = read_problem(*this, purpose);
        read_method(*this);
    } catch (const InputError&) {
        SettingsAccess::refuse_misspelling(spec);
        throw;
    }
    spec.finish();
    if (known) set_aside = std::move(*known);
    if (!known && counting) set_aside = redundant_conditions(problem, purpose);
    set_conditions_aside(problem.model, set_aside, spec);
    solver->bind(problem);
}

std::string Experiment::answering_solver() const {
    const std::string chosen = solver->report().answered_by;
    return chosen.empty() ? solver_name : chosen;
}

std::vector<std::string> Experiment::notes() const {
    return SettingsAccess::notes(spec);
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
