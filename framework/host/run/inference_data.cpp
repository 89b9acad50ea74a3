#include "run/pointwise_row.hpp"
#include "run/results.hpp"
#include "storage/netcdf.hpp"

#include <array>

namespace bbilo {
namespace {

using Type = Variable::Type;

/// A stretch of the rows that each chain has.
struct Rows {
    std::vector<std::span<const double>> chains;
    std::size_t width;
    std::size_t first;
    std::size_t count;

    /// The column at `offset`; or, with a dimension, as many columns as that is long.
    [[nodiscard]] Variable variable(const std::string& name, std::size_t offset, std::optional<Dimension> across = {},
                                    Type type = Type::real) const {
        std::vector<Dimension> dimensions{{"chain", chains.size()}, {"draw", count}};
        if (across) dimensions.push_back(*across);
        return {name, dimensions, type, [*this, offset, size = across ? across->size : 1] {
                    std::vector<double> values;
                    values.reserve(chains.size() * count * size);
                    for (const auto& chain : chains) {
                        for (std::size_t row = first; row < first + count; ++row) {
                            const double* start = &chain[row * width + offset];
                            values.insert(values.end(), start, start + size);
                        }
                    }
                    return values;
                }};
    }
};

std::vector<std::span<const double>> of_each(const Checkpoint& checkpoint, std::vector<double> ChainRecord::*array) {
    std::vector<std::span<const double>> chains;
    chains.reserve(checkpoint.chains.size());
    for (const ChainRecord& chain : checkpoint.chains) chains.emplace_back(chain.*array);
    return chains;
}

std::optional<Dimension> experiments_if(bool wanted, const Roster& roster) {
    return wanted ? std::optional(Dimension{roster.by, roster.names.size(), roster.names}) : std::nullopt;
}

void add_derived(const Experiment& experiment, const DerivedDraws& derived, std::size_t count, Group& group) {
    const Rows rows{{derived.rows().begin(), derived.rows().end()}, derived_names(experiment).size(), 0, count};
    std::size_t offset = 0;
    for (const auto& [name, per_experiment] : derived_numbers(experiment)) {
        group.variables.push_back(rows.variable(name, offset, experiments_if(per_experiment, experiment.roster)));
        offset += per_experiment ? experiment.members.size() : 1;
    }
}

Group unknowns(const char* name, const Experiment& experiment, const Checkpoint& checkpoint, std::size_t first,
               std::size_t count) {
    const Problem& problem = experiment.problem;
    const Rows rows{of_each(checkpoint, &ChainRecord::theta), problem.dimension(), first, count};
    Group group{name};
    std::size_t offset = 0;
    for (const std::string& parameter : experiment.stated.model.parameters()) {
        const bool per_experiment = problem.parameters[offset].per_experiment;
        group.variables.push_back(rows.variable(parameter, offset, experiments_if(per_experiment, experiment.roster)));
        offset += per_experiment ? experiment.members.size() : 1;
    }
    for (const auto& function : problem.functions) {
        const Dimension across{function.name + "_dim_0", function.family->size()};
        group.variables.push_back(rows.variable(function.name, function.offset, across));
    }
    return group;
}

Group statistics(const char* name, const Checkpoint& checkpoint, std::size_t first, std::size_t count) {
    constexpr std::array<std::pair<const char*, Type>, statistic::count> columns{
        {{"lp", Type::real},
         {"acceptance_rate", Type::real},
         {"step_size", Type::real},
         {"energy", Type::real},
         {"n_steps", Type::integer},
         {"tree_depth", Type::integer},
         {"diverging", Type::boolean},
         {"reached_max_treedepth", Type::boolean},
         {"lower_iterations", Type::integer},
         {"lower_loss", Type::real},
         {"lower_failures", Type::integer}}};
    const Rows rows{of_each(checkpoint, &ChainRecord::statistics), statistic::count, first, count};
    Group group{name};
    for (std::size_t i = 0; i < columns.size(); ++i) {
        group.variables.push_back(rows.variable(columns.at(i).first, i, {}, columns.at(i).second));
    }
    return group;
}

Dimension row_dimension(const Problem& problem, const Statement& statement) {
    return {problem.terms[statement.term].name + "_dim_0", statement.rows.size()};
}

/// The observations, and beside them where each was made and the other columns that its likelihood uses.
void add_data(const Experiment& experiment, const Statement& statement, Group& observed, Group& constant) {
    const Problem& problem = experiment.problem;
    if (statement.rows.empty()) return;
    const Term& term = problem.terms[statement.term];
    const auto add = [&](Group& group, const std::string& name, const auto& values, Type type = Type::real) {
        group.variables.push_back({name, {row_dimension(problem, statement)}, type, [&statement, &values] {
                                       std::vector<double> ordered;
                                       for (const std::size_t i : file_order(statement)) ordered.push_back(values[i]);
                                       return ordered;
                                   }});
    };
    for (std::size_t i = 0; i < statement.columns.size(); ++i) {
        add(i == 0 ? observed : constant, i == 0 ? term.name : term.name + "_" + statement.columns[i],
            term.points.columns[i]);
    }
    if (statement.sides) add(constant, term.name + "_censored", term.points.columns[*statement.sides], Type::integer);
    if (!experiment.roster.by.empty())
        add(constant, term.name + "_" + experiment.roster.by + "_index", statement.experiments, Type::integer);
    for (const auto& coordinate : problem.model.coordinates()) {
        const bool scattered = statement.process && !statement.process->region.at(coordinate.index);
        add(scattered ? observed : constant,
            scattered && term.name == coordinate.name ? term.name : term.name + "_" + coordinate.name,
            term.points.coordinates[coordinate.index]);
    }
}

}  // namespace

std::string encode_chains(const Experiment& experiment, const Checkpoint& checkpoint, const DerivedDraws& derived) {
    const Problem& problem = experiment.problem;
    Group observed{"observed_data"};
    Group constant{"constant_data"};
    Group likelihood{"log_likelihood"};
    Group predictive{"posterior_predictive"};
    const Rows rows{of_each(checkpoint, &ChainRecord::pointwise), PointwiseRow::width(experiment), 0, checkpoint.goal};
    std::size_t offset = 0;
    for (const Statement* statement : experiment.statements()) {
        add_data(experiment, *statement, observed, constant);
        if (!checkpoint.pointwise) continue;
        const std::string& name = problem.terms[statement->term].name;
        if (statement->process) {
            likelihood.variables.push_back(rows.variable(name, offset));
        } else {
            const Dimension across = row_dimension(problem, *statement);
            likelihood.variables.push_back(rows.variable(name, offset, across));
            predictive.variables.push_back(rows.variable(name, offset + across.size, across));
        }
        offset += PointwiseRow::width(*statement);
    }
    std::vector<Group> groups{unknowns("posterior", experiment, checkpoint, checkpoint.warmup, checkpoint.goal),
                              statistics("sample_stats", checkpoint, checkpoint.warmup, checkpoint.goal),
                              observed,
                              constant,
                              likelihood,
                              predictive};
    add_derived(experiment, derived, checkpoint.goal, groups.front());
    if (checkpoint.warmup > 0) {
        groups.push_back(unknowns("warmup_posterior", experiment, checkpoint, 0, checkpoint.warmup));
        groups.push_back(statistics("warmup_sample_stats", checkpoint, 0, checkpoint.warmup));
    }
    return encode_netcdf(groups);
}

}  // namespace bbilo
