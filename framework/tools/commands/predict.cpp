#include "commands/commands.hpp"
#include "commands/predict_subjects.hpp"
#include "commands/predict_vtu.hpp"
#include "experiment/assembly.hpp"
#include "experiment/grid.hpp"
#include "experiment/moving_domain.hpp"
#include "experiment/prediction.hpp"
#include "experiment/shape_checks.hpp"
#include "experiment/source.hpp"
#include "expression/nonlocal.hpp"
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
#include <numeric>

namespace bbilo {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t default_draws = 2000;
constexpr std::size_t default_vtu_draws = 400;
constexpr std::array<std::size_t, max_coordinates + 1> grid_counts{1, 201, 41, 15, 9};
constexpr std::size_t blocks = 8;  ///< Fixed, so that the result does not depend on the threads

/// Where to predict in one experiment, and each point's row in the output.
struct Request {
    const Member* member;
    Points points;
    std::vector<std::size_t> rows;
    std::size_t subject = 0;
};

bool fills_space(const Model& model, const std::vector<bool>& shown) {
    return std::ranges::all_of(model.coordinates(),
                               [&](const Coordinate& axis) { return shown[axis.index] || axis.index == model.time(); });
}

/// Marks in `shown` the coordinates that the table gives. It must give those that are marked already.
Points read_points(const Table& table, const Model& model, std::vector<bool>& shown) {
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
    if (fills_space(model, shown)) move_onto_shape(model, points, [&](std::size_t row) { return table.place(row); });
    return points;
}

Request for_all(const Member& member, Points points, const std::vector<Request>& before) {
    std::vector<std::size_t> rows(points.count);
    std::iota(rows.begin(), rows.end(), before.empty() ? 0 : before.back().rows.back() + 1);
    return {&member, std::move(points), std::move(rows)};
}

/// A table without the experiments' column serves each of them.
std::vector<Request> requests_in(const fs::path& file, const Experiment& experiment, std::span<const Member> members,
                                 std::vector<bool>& shown, Progress& progress) {
    const Roster& roster = experiment.roster;
    const Table table(file, point_options(experiment.stated.model, roster.by, experiment.data));
    progress.note(table.notes());
    const Points points = read_points(table, experiment.stated.model, shown);
    std::vector<Request> requests;
    const auto column = roster.by.empty() ? std::nullopt : table.find(roster.by);
    if (!column) {
        for (const Member& member : members) requests.push_back(for_all(member, points, requests));
        return requests;
    }
    for (const Member& member : experiment.members) requests.push_back({&member});
    for (std::size_t row = 0; row < table.rows(); ++row) {
        const std::string name = table.label(row, *column);
        const auto found = std::ranges::find(roster.names, name);
        if (found == roster.names.end()) {
            throw InputError(table.place(row), fmt::format("the run has no {} {}{}", printable(roster.by), quote(name),
                                                           suggestion(name, roster.names)));
        }
        requests[found - roster.names.begin()].rows.push_back(row);
    }
    std::erase_if(requests, [](const Request& request) { return request.rows.empty(); });
    for (Request& request : requests) request.points = rows_of(points, request.rows);
    return requests;
}

/// For each experiment, or for all `together`: the stated model on a box that holds its domain at the mode.
std::vector<Model> frames_of(const SavedRun& run, std::span<const Member> members, bool together) {
    const Experiment& experiment = run.experiment;
    std::unique_ptr<Forward> forward;
    std::vector<double> theta;
    if (has_moving_ends(experiment.stated.model)) {
        forward = experiment.solver->forward();
        theta = constrain(experiment.problem, run.checkpoint.mode());
        std::vector<double> probed(probe_count(experiment.problem));
        if (!forward->solve(theta, probed)) throw SolverError("There is no solution at the mode; give --points.");
    }
    std::vector<Model> frames;
    frames.reserve(members.size());
    for (std::size_t k = 0; k < (together ? 1 : members.size()); ++k)
        frames.push_back(framed(experiment, together ? members : members.subspan(k, 1), forward.get(), theta));
    return frames;
}

std::vector<Request> requests_on_grid(const SavedRun& run, std::span<const Member> members,
                                      const std::vector<bool>& shown) {
    std::vector<Request> requests;
    for (const Model& box : frames_of(run, members, false)) {
        Points grid = even_grid(box, shown, grid_counts.at(std::ranges::count(shown, true)));
        if (fills_space(box, shown)) grid = rows_of(grid, rows_in_shape(box, grid));
        if (grid.count == 0)
            throw InputError(
                {"--points"},
                "no point of an even grid is in this thin shape; give a table of points, or write a .vtu file");
        requests.push_back(for_all(members[requests.size()], std::move(grid), requests));
    }
    return requests;
}

std::size_t row_count(const std::vector<Request>& requests) {
    std::size_t count = 0;
    for (const Request& request : requests) count += request.rows.size();
    return count;
}

/// Its subject in each row for each draw; nothing for a draw whose solve failed.
std::vector<std::vector<double>> evaluate(const SavedRun& run, const std::vector<Subject>& subjects,
                                          const std::vector<Request>& requests, std::size_t most_draws,
                                          const Context& context, Progress& progress) {
    const Experiment& experiment = run.experiment;
    const bool solving = has_fields(joined(subjects));
    const auto draws = kept_draws(experiment.problem, run.checkpoint, solving, most_draws);
    const std::size_t rows = row_count(requests);
    check_memory(1.0 * draws.size() * rows * sizeof(double), {"--points"}, "use fewer points, or fewer --draws");

    std::vector<std::vector<double>> values(draws.size());
    std::vector<std::optional<std::string>> outside(blocks);
    std::atomic<std::size_t> done = 0;
    progress.begin("predicting", 0, draws.size());
    context.parallel(blocks, [&](std::size_t block) {
        const auto forward = solving ? experiment.solver->forward() : nullptr;
        std::vector<Prediction> predictions;
        for (const Request& request : requests) {
            const auto& past =
                predictions
                    .emplace_back(*request.member, subjects[request.subject].expression, request.points, forward.get())
                    .outside();
            if (past) outside[block] = "the expression " + outside_message(request.member->problem->model, *past);
            if (past && rows == 1) throw InputError({"--of"}, outside[block].value_or(""));
        }
        std::vector<double> probed(probe_count(experiment.problem));
        for (std::size_t i = block * draws.size() / blocks; i < (block + 1) * draws.size() / blocks; ++i) {
            if (!solving || forward->solve(draws[i], probed)) values[i].resize(rows);
            for (std::size_t k = 0; k < requests.size() && !values[i].empty(); ++k) {
                const auto at_points = predictions[k].at(draws[i]);
                for (std::size_t point = 0; point < at_points.size(); ++point)
                    values[i][requests[k].rows[point]] = at_points[point];
            }
            progress.reach(++done);
        }
    });
    if (const auto& message = outside.front()) progress.note({*message});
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

Csv tabulate(const Experiment& experiment, const std::vector<Request>& requests, bool named,
             const std::vector<bool>& shown, const std::vector<std::vector<double>>& values, Progress& progress) {
    progress.begin("summarising");
    std::vector<std::pair<const Request*, std::size_t>> rows(row_count(requests));
    for (const Request& request : requests) {
        for (std::size_t point = 0; point < request.rows.size(); ++point) rows[request.rows[point]] = {&request, point};
    }
    Csv csv;
    if (named) csv.text(experiment.roster.by);
    for (const auto& coordinate : experiment.stated.model.coordinates()) {
        if (shown[coordinate.index]) csv.text(coordinate.name);
    }
    for (const char* name : {"mean", "sd", "q5", "q50", "q95"}) csv.text(name);
    csv.end_row();
    std::size_t undefined = 0;
    std::vector<double> series(values.size());
    for (std::size_t row = 0; row < rows.size(); ++row) {
        const auto [request, point] = rows[row];
        if (named) csv.text(experiment.roster.names[request->member->index]);
        for (std::size_t axis = 0; axis < shown.size(); ++axis) {
            if (shown[axis]) csv.number(request->points.coordinates[axis][point]);
        }
        for (std::size_t draw = 0; draw < values.size(); ++draw) series[draw] = values[draw][row];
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

void protect_inputs(const Arguments& arguments, const SavedRun& run, const fs::path& out) {
    std::vector<fs::path> kept = SettingsAccess::files(run.experiment.spec);
    kept.push_back(arguments.points);
    for (const char* name : {RunFolder::spec_name, RunFolder::state_name, RunFolder::chains_name,
                             RunFolder::summary_name, RunFolder::report_name}) {
        kept.push_back(arguments.folder / name);
    }
    if (is_one_of(out, kept)) {
        throw InputError({out.string()}, "this file is part of the run, or holds the points; choose another --out");
    }
}

/// Every experiment is drawn at the same points: the first request's, or a mesh where there is none.
void predict_for_paraview(const Arguments& arguments, const SavedRun& run, const std::vector<Subject>& subjects,
                          std::span<const Member> members, const std::vector<Request>& given, const Context& context,
                          Progress& progress) {
    const Problem& problem = run.experiment.stated;
    const bool timed = problem.model.time() && coordinates_used(problem, joined(subjects))[*problem.model.time()];
    const auto differs = [&](const Request& request) {
        return request.points.coordinates != given[0].points.coordinates;
    };
    if (!given.empty() && (given.size() != members.size() || std::ranges::any_of(given, differs)))
        throw InputError({"--points"}, "a .vtu file has the same points for every experiment; remove their column");
    const VtuPrediction vtu = given.empty() ? VtuPrediction(frames_of(run, members, true).front(), timed, arguments.out)
                                            : VtuPrediction(problem.model, given[0].points, timed, arguments.out);
    for (const fs::path& file : vtu.files()) protect_inputs(arguments, run, file);
    std::vector<Request> requests;
    std::vector<std::string> names;
    for (std::size_t k = 0; k < subjects.size(); ++k) {
        for (const Member& member : members) {
            requests.push_back(for_all(member, vtu.points(), requests));
            requests.back().subject = k;
            std::string& name = names.emplace_back(subjects[k].name);
            if (members.size() > 1) name += (name.empty() ? "" : " ") + run.experiment.roster.names[member.index];
        }
    }
    const auto values =
        evaluate(run, subjects, requests, arguments.draws.value_or(default_vtu_draws), context, progress);
    progress.begin("summarising");
    vtu.write(values, names);
    progress.end();
    if (timed) progress.say(fmt::format("the series in time: {}", shell_word(vtu.files().at(1))));
}

}  // namespace

int predict_command(const Arguments& arguments) {
    Progress progress;
    progress.begin("reading");
    const SavedRun run(arguments.folder);
    const Experiment& experiment = run.experiment;
    const Problem& problem = experiment.stated;
    const std::vector<Subject> subjects = subjects_of(arguments, problem.model);
    const Expr expression = joined(subjects);
    protect_inputs(arguments, run, arguments.out);
    if (run.checkpoint.draws() == 0) {
        throw InputError({arguments.folder.string()}, "this run has no draws yet; finish it with `bbilo resume`");
    }
    if (!fs::exists(arguments.folder / RunFolder::summary_name)) {
        progress.note({"this run has not finished, so its draws have not been checked"});
    } else if (read_summary(arguments.folder / RunFolder::summary_name).verdict == "failed") {
        progress.note({"this run's verdict is failed; `bbilo summary` says why"});
    }

    std::vector<bool> shown = coordinates_used(problem, expression);
    const bool differs = experiment.differs(expression);
    const auto members = std::span(experiment.members).first(differs ? experiment.members.size() : 1);
    std::vector<Request> requests;
    if (!arguments.points.empty()) requests = requests_in(arguments.points, experiment, members, shown, progress);
    progress.begin("loading the solver");
    const Context context = progress.context(experiment.seed, arguments.threads.value_or(usable_cores()));
    if (has_fields(expression) || has_moving_ends(problem.model))
        experiment.solver->load(run.checkpoint.solver, context);
    if (VtuPrediction::wanted(arguments.out)) {
        predict_for_paraview(arguments, run, subjects, members, requests, context, progress);
        return status::done;
    }
    if (arguments.points.empty()) requests = requests_on_grid(run, members, shown);
    const auto values = evaluate(run, subjects, requests, arguments.draws.value_or(default_draws), context, progress);
    const Csv csv = tabulate(experiment, requests, differs || requests.size() > 1, shown, values, progress);
    progress.end();
    write_output(arguments.out, csv.bytes());
    return status::done;
}

}  // namespace bbilo
