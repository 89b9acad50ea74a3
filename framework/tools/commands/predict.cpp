#include "commands/commands.hpp"
#include "experiment/grid.hpp"
#include "experiment/prediction.hpp"
#include "run/kept_draws.hpp"
#include "run/machine.hpp"
#include "run/progress.hpp"
#include "run/saved_run.hpp"
#include "settings/access.hpp"
#include "storage/folder.hpp"
#include "text/characters.hpp"
#include "text/csv.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <atomic>

namespace bbilo {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t default_draws = 2000;
constexpr std::array<std::size_t, max_coordinates + 1> grid_counts{1, 201, 41, 15, 9};
constexpr std::size_t blocks = 8;  ///< Fixed, so that the result does not depend on the threads

/// Marks in `shown` the coordinates that the table gives. It must give those that are marked already.
Points read_points(const fs::path& file, const Model& model, std::vector<bool>& shown, Progress& progress) {
    TableOptions options;
    for (const auto& coordinate : model.coordinates()) options.expected.push_back(coordinate.name);
    const Table table(file, options);
    progress.note(table.notes());
    if (table.rows() == 0) throw InputError(table.header_place(), "this table has no rows; add a row for each point");
    Points points{.count = table.rows()};
    for (const auto& coordinate : model.coordinates()) {
        auto& values = points.coordinates.emplace_back(points.count, coordinate.lower);
        if (!shown[coordinate.index] && !table.find(coordinate.name)) continue;
        shown[coordinate.index] = true;
        values = table.numbers(table.column({coordinate.name, {"--points"}}));
        for (std::size_t row = 0; row < points.count; ++row) {
            if (std::isnan(values[row])) {
                throw InputError(table.place(row), fmt::format("this point has no {}; fill it in, or remove the row",
                                                               quote(coordinate.name)));
            }
            values[row] = within_domain(values[row], coordinate, table.place(row));
        }
    }
    return points;
}

/// The expression at each point for each draw; nothing for a draw whose solve failed.
std::vector<std::vector<double>> evaluate(const SavedRun& run, const Expr& expression, const Points& points,
                                          std::size_t most_draws, std::size_t threads, Progress& progress) {
    const Experiment& experiment = run.experiment;
    const bool solving = !symbols(expression, Symbol::Kind::field).empty();
    const auto draws = kept_draws(experiment.problem, run.checkpoint, solving, most_draws);
    check_memory(1.0 * draws.size() * points.count * sizeof(double), {"--points"},
                 "use fewer points, or fewer --draws");
    progress.begin("loading the solver");
    const Context context = progress.context(experiment.seed, threads);
    if (solving) experiment.solver->load(run.checkpoint.solver, context);

    std::vector<std::vector<double>> values(draws.size());
    std::atomic<std::size_t> done = 0;
    progress.begin("predicting", 0, draws.size());
    context.parallel(blocks, [&](std::size_t block) {
        const auto forward = solving ? experiment.solver->forward() : nullptr;
        Prediction prediction(experiment.problem, expression, points, solving ? readers_of(*forward) : Readers());
        std::vector<double> probed(probe_count(experiment.problem));
        for (std::size_t i = block * draws.size() / blocks; i < (block + 1) * draws.size() / blocks; ++i) {
            if (!solving || forward->solve(draws[i], probed)) {
                const auto at_points = prediction.at(draws[i]);
                values[i].assign(at_points.begin(), at_points.end());
            }
            progress.reach(++done);
        }
    });
    const std::size_t failed = std::erase_if(values, [](const auto& draw) { return draw.empty(); });
    if (failed > draws.size() / 10) {
        throw SolverError(
            fmt::format("The solver failed at {} of {} draws, so a prediction would be biased. Run again "
                        "with a larger network or grid.",
                        failed, draws.size()));
    }
    if (failed > 0) progress.say(fmt::format("note: left out {} at which the solver failed", counted(failed, "draw")));
    return values;
}

Csv tabulate(const Model& model, const Points& points, const std::vector<bool>& shown,
             const std::vector<std::vector<double>>& values, Progress& progress) {
    progress.begin("summarising");
    Csv csv;
    for (const auto& coordinate : model.coordinates()) {
        if (shown[coordinate.index]) csv.text(coordinate.name);
    }
    for (const char* name : {"mean", "sd", "q5", "q50", "q95"}) csv.text(name);
    csv.end_row();
    std::size_t undefined = 0;
    std::vector<double> series(values.size());
    for (std::size_t point = 0; point < points.count; ++point) {
        for (std::size_t axis = 0; axis < shown.size(); ++axis) {
            if (shown[axis]) csv.number(points.coordinates[axis][point]);
        }
        for (std::size_t draw = 0; draw < values.size(); ++draw) series[draw] = values[draw][point];
        const Estimate estimate = describe(series);
        for (const double figure : {estimate.mean, estimate.sd, estimate.q5, estimate.q50, estimate.q95})
            csv.number(figure);
        csv.end_row();
        undefined += std::isnan(estimate.mean) ? 1 : 0;
    }
    if (undefined > 0)
        progress.note({"the expression is not always finite at " + counted(undefined, "point") + ", marked NA"});
    return csv;
}

void protect_inputs(const Arguments& arguments, const SavedRun& run) {
    std::vector<fs::path> kept = SettingsAccess::files(run.experiment.spec);
    kept.push_back(arguments.points);
    for (const char* name : {RunFolder::spec_name, RunFolder::state_name, RunFolder::chains_name,
                             RunFolder::summary_name, RunFolder::report_name}) {
        kept.push_back(arguments.folder / name);
    }
    if (is_one_of(arguments.out, kept)) {
        throw InputError({arguments.out.string()},
                         "this file is part of the run, or holds the points; choose another --out");
    }
}

}  // namespace

int predict_command(const Arguments& arguments) {
    Progress progress;
    progress.begin("reading");
    const SavedRun run(arguments.folder);
    const Problem& problem = run.experiment.problem;
    const Expr expression = parse({arguments.expression, {"--of"}}, problem.model.scope(), "the expression");
    protect_inputs(arguments, run);
    if (run.checkpoint.draws() == 0) {
        throw InputError({arguments.folder.string()}, "this run has no draws yet; finish it with `bbilo resume`");
    }
    if (!fs::exists(arguments.folder / RunFolder::summary_name)) {
        progress.note({"this run has not finished, so its draws have not been checked"});
    } else if (read_summary(arguments.folder / RunFolder::summary_name).verdict == "failed") {
        progress.note({"this run's verdict is failed; `bbilo summary` says why"});
    }

    std::vector<bool> shown = coordinates_used(problem, expression);
    const Points points = arguments.points.empty()
                              ? even_grid(problem.model, shown, grid_counts.at(std::ranges::count(shown, true)))
                              : read_points(arguments.points, problem.model, shown, progress);
    const auto values = evaluate(run, expression, points, arguments.draws.value_or(default_draws),
                                 arguments.threads.value_or(usable_cores()), progress);
    const Csv csv = tabulate(problem.model, points, shown, values, progress);
    progress.end();
    write_output(arguments.out, csv.bytes());
    return status::done;
}

}  // namespace bbilo
