#include "commands/commands.hpp"
#include "experiment/experiment.hpp"
#include "experiment/grid.hpp"
#include "experiment/prediction.hpp"
#include "experiment/truth.hpp"
#include "run/machine.hpp"
#include "run/progress.hpp"
#include "settings/access.hpp"
#include "storage/files.hpp"
#include "text/characters.hpp"
#include "text/csv.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace bbilo {
namespace {

/// Apart from the chains' streams, so that data and their analysis share no random numbers under one seed.
constexpr std::uint64_t simulation_stream = 0x73696d;

/// The model, solved at the true values.
struct Solved {
    const Problem& problem;
    std::vector<double> theta;
    Readers readers;  ///< Of anything
    Readers probed;   ///< Of what the likelihood reads
};

/// A column to write: numbers, or the text of one of the table's columns that no statement uses.
struct Column {
    std::string name;
    std::vector<double> numbers;
    std::optional<std::size_t> copied;
};

std::vector<Column> draw_observations(const DataTable& data, const Solved& solved, Random& random) {
    const Table& table = data.table;
    std::vector<Column> columns;
    for (const auto& name : table.names()) columns.push_back({name, {}, columns.size()});
    const auto named = [&](const std::string& name) -> Column& {
        const auto found = std::ranges::find(columns, name, &Column::name);
        return found != columns.end() ? *found : columns.emplace_back(Column{name});
    };
    for (const auto& statement : data.statements) {
        for (const auto* names : {&statement.coordinates, &statement.columns}) {
            for (const auto& name : *names) {
                if (name.empty() || &name == statement.columns.data()) continue;
                // Dates stay dates, so that the same spec reads the result.
                if (Column& column = named(name); column.copied && !table.is_dated(*column.copied))
                    column = {name, table.numbers(*column.copied)};
            }
        }
        Column& observed = named(statement.columns[0]);
        observed = {statement.columns[0], std::vector<double>(table.rows(), NAN)};
        Replicator replicator(solved.problem, statement, solved.probed);
        replicator.update(solved.theta);
        for (std::size_t point = 0; point < statement.rows.size(); ++point) {
            const double value = observed.numbers[statement.rows[point]] = replicator.draw(point, random);
            if (std::isfinite(value)) continue;
            throw InputError(table.place(statement.rows[point]),
                             fmt::format("at these true values, the arguments of {} are not valid for this row; "
                                         "choose other values with --at",
                                         quote(statement.text.value)));
        }
    }
    return columns;
}

/// Uniform points, as many as a Poisson process of unit rate has in `expected` time.
Points scatter(const Model& model, const Region& region, double expected, Random& random) {
    Points points{.coordinates = std::vector<std::vector<double>>(model.coordinates().size())};
    for (double time = -std::log(random.uniform()); time < expected; time -= std::log(random.uniform())) {
        for (const auto& coordinate : model.coordinates()) {
            const double anywhere = coordinate.lower + coordinate.length() * random.uniform();
            points.coordinates[coordinate.index].push_back(region.at(coordinate.index).value_or(anywhere));
        }
        ++points.count;
    }
    return rows_of(points, rows_in_shape(model, points));
}

/// By thinning: points scattered at a rate above the intensity are each kept with the ratio of the two.
std::vector<Column> draw_process(const Statement& statement, const Solved& solved, Random& random) {
    const Region& region = statement.process->region;
    const Expr& intensity = solved.problem.terms[statement.last_term()].readings.front().quantity;
    const Points& nodes = solved.problem.terms[statement.last_term()].points;
    double volume = 1;
    for (const Coordinate& axis : solved.problem.model.coordinates())
        volume *= region.at(axis.index) ? 1 : axis.length();
    Points points = nodes;
    std::vector<double> values;
    double ceiling = -1;
    while (points.count > 0) {
        Prediction prediction(solved.problem, intensity, points, solved.readers);
        const auto at_points = prediction.at(solved.theta);
        values.assign(at_points.begin(), at_points.end());
        const auto [least, peak] = std::ranges::minmax(values);
        const bool finite = std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
        if (!finite || least < -1e-3 * peak || 1.2 * peak * volume > Table::most_rows) {
            throw InputError(statement.text.place,
                             fmt::format("at these true values the intensity runs from {:g} to {:g}, but it must be "
                                         "positive and give under {} points; choose other values with --at",
                                         least, peak, Table::most_rows));
        }
        if (peak <= ceiling) break;
        ceiling = 1.2 * peak;
        points = scatter(solved.problem.model, region, ceiling * volume, random);
    }
    std::vector<std::size_t> kept;
    for (std::size_t i = 0; i < points.count; ++i) {
        if (random.uniform() * ceiling < values[i]) kept.push_back(i);
    }
    std::vector<Column> columns;
    for (std::size_t axis = 0; axis < statement.coordinates.size(); ++axis) {
        if (statement.coordinates[axis].empty()) continue;
        Column& column = columns.emplace_back(Column{statement.coordinates[axis]});
        for (const std::size_t i : kept) column.numbers.push_back(points.coordinates[axis][i]);
    }
    return columns;
}

Csv tabulate(const DataTable& data, const std::vector<Column>& columns, const std::string& comment) {
    Csv csv(data.decimal == ',' ? ',' : '.');
    csv.comment(comment);
    for (const auto& column : columns) csv.text(column.name);
    csv.end_row();
    const std::size_t rows = data.statements.front().process ? columns.front().numbers.size() : data.table.rows();
    for (std::size_t row = 0; row < rows; ++row) {
        for (const auto& column : columns) {
            if (column.copied) {
                csv.text(data.table.text(row, *column.copied));
            } else {
                csv.number(column.numbers[row]);
            }
        }
        csv.end_row();
    }
    return csv;
}

/// The table to simulate, whose statements must not lean on one another.
const DataTable& chosen_table(const Experiment& experiment, const Arguments& arguments, Progress& progress) {
    const std::size_t index = arguments.data.value_or(0);
    if (index >= experiment.data.size()) {
        throw InputError(
            experiment.spec.place(),
            fmt::format("there is no [[data]] table {} to simulate; add one, whose file lists the points", index));
    }
    if (!arguments.data && experiment.data.size() > 1) {
        progress.note(
            {fmt::format("simulating the first of {} tables; --data chooses another", experiment.data.size())});
    }
    const DataTable& data = experiment.data[index];
    for (const auto& one : data.statements) {
        for (const auto& other : data.statements) {
            if (&one == &other || (!one.process && std::ranges::count(other.columns, one.columns[0]) == 0)) continue;
            throw InputError(other.text.place, fmt::format("this statement depends on what {} draws, so the two cannot "
                                                           "be simulated together; give each a [[data]] table",
                                                           quote(one.text.value)));
        }
    }
    return data;
}

/// The solution at the true values. The solver's doubts about it become notes.
std::unique_ptr<Forward> solve_at(const Experiment& experiment, std::span<const double> theta, std::size_t threads,
                                  std::vector<double>& probed, Progress& progress) {
    progress.begin("solving");
    experiment.solver->prepare_at(theta, progress.context(experiment.seed, threads));
    auto forward = experiment.solver->forward();
    if (forward->latents() > 0 || !forward->solve(theta, probed)) {
        throw SolverError(
            fmt::format("The {} solver found no solution at these values. Try others, or another solver.type.",
                        experiment.answering_solver()));
    }
    for (const Finding& finding : experiment.solver->report().findings) progress.note({finding.message});
    return forward;
}

}  // namespace

int simulate_command(const Arguments& arguments) {
    Progress progress;
    progress.begin("reading");
    const Experiment experiment(read_spec(arguments.spec, arguments.assignments), Purpose::simulation);
    const Problem& problem = experiment.problem;
    const DataTable& data = chosen_table(experiment, arguments, progress);
    std::vector<std::filesystem::path> inputs = SettingsAccess::files(experiment.spec);
    inputs.push_back(arguments.spec);
    if (!arguments.force && is_one_of(arguments.out, inputs)) {
        throw InputError({arguments.out.string()},
                         "the experiment reads this file; choose another --out, or replace it "
                         "with --force");
    }
    Random for_truth(experiment.seed, simulation_stream);
    const std::vector<double> theta = read_truth(problem, arguments.values, for_truth);
    progress.note(experiment.notes());

    std::vector<double> values(probe_count(problem));
    const auto forward = solve_at(experiment, theta, arguments.threads.value_or(usable_cores()), values, progress);
    const std::span<const double> probed = values;
    progress.begin("drawing the data");
    const Solved solved{problem, theta, readers_of(*forward), readers_of(problem, probed)};
    Random random(experiment.seed, simulation_stream, 1 + arguments.data.value_or(0));
    const Statement& first = data.statements.front();
    const auto columns = first.process ? draw_process(first, solved, random) : draw_observations(data, solved, random);
    progress.end();
    write_output(arguments.out, tabulate(data, columns, truth_comment(problem, theta)).bytes());
    return status::done;
}

}  // namespace bbilo
