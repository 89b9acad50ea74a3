#include "sweep/forecast.hpp"

#include "diagnostics/convergence.hpp"
#include "experiment/grid.hpp"
#include "run/ended_run.hpp"
#include "run/interrupt.hpp"
#include "run/progress.hpp"
#include "run/saved_run.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <fstream>

namespace bbilo::sweep {
namespace {

constexpr std::size_t most_draws = 400;

Expr expression_of(const Forecast& forecast, const Problem& problem) {
    return parse(forecast.expression, problem.model.scope(), "the prediction");
}

Points point_of(const Forecast& forecast, const Problem& problem) {
    std::vector<bool> needed = coordinates_used(problem, expression_of(forecast, problem));
    std::vector<std::string> names;
    Points point{.count = 1};
    for (const Coordinate& coordinate : problem.model.coordinates()) {
        names.push_back(coordinate.name);
        point.coordinates.push_back({coordinate.lower});
    }
    for (const auto& [name, value] : forecast.at) {
        const std::size_t axis = std::ranges::find(names, name.value) - names.begin();
        if (axis == names.size()) {
            throw InputError(name.place, "unknown coordinate " + quote(name.value) + suggestion(name.value, names));
        }
        point.coordinates[axis] = {within_domain(value, problem.model.coordinates()[axis], name.place)};
        needed[axis] = false;
    }
    for (std::size_t axis = 0; axis < names.size(); ++axis) {
        if (!needed[axis]) continue;
        throw InputError(forecast.expression.place,
                         fmt::format("this depends on {0}; say where, as in at = {{ {0} = {1} }}", names[axis],
                                     point.coordinates[axis].front()));
    }
    return point;
}

Estimate predict(const Forecast& forecast, const std::filesystem::path& folder) {
    const SavedRun run(folder);
    const Problem& problem = run.experiment.stated;
    Progress progress;
    run.experiment.solver->load(run.checkpoint.solver, progress.context(run.experiment.seed, 1));
    std::vector<double> values;
    EndedRun(run.experiment, run.checkpoint)
        .at_draws(expression_of(forecast, problem), point_of(forecast, problem), most_draws,
                  [&](std::span<const double> value) { values.push_back(value.front()); });
    if (values.size() < 2) throw std::runtime_error("the solver failed at its draws");
    return bbilo::describe(values);
}

}  // namespace

std::string describe(const Forecast& forecast) {
    std::string text = forecast.expression.value;
    const char* joint = " at ";
    for (const auto& [name, value] : forecast.at) {
        text += fmt::format("{}{} = {}", std::exchange(joint, ", "), name.value, value);
    }
    return printable(text);
}

void check_forecast(const Forecast& forecast, const Experiment& experiment) {
    point_of(forecast, experiment.stated);
    if (!experiment.differs(expression_of(forecast, experiment.stated))) return;
    throw InputError(forecast.expression.place,
                     "this differs between experiments, so it is not one number; put it "
                     "under [derived], and the results will have it for each");
}

void add_forecast(const Forecast& forecast, const std::filesystem::path& folder, Outcome& outcome) {
    // The effective size changes if the run is lengthened.
    const std::string key = fmt::format("{}; ess {}", describe(forecast), outcome.ess);
    const std::filesystem::path file = folder / ".predicted";
    std::ifstream kept(file);
    if (std::string line; std::getline(kept, line) && line == key) {
        if (kept >> outcome.predicted_mean >> outcome.predicted_sd) return;
    }
    outcome.predicted_mean = outcome.predicted_sd = NAN;
    try {
        const Estimate estimate = predict(forecast, folder);
        outcome.predicted_mean = estimate.mean;
        outcome.predicted_sd = estimate.sd;
        replace_file(file, fmt::format("{}\n{} {}\n", key, estimate.mean, estimate.sd));
    } catch (const Interrupted&) {  // The sweep sees it too
    } catch (const std::exception& error) {
        outcome.message += fmt::format("{}no prediction: {}", outcome.message.empty() ? "" : " / ", error.what());
    }
}

}  // namespace bbilo::sweep
