#include "commands/commands.hpp"
#include "commands/printing.hpp"
#include "experiment/surplus.hpp"
#include "geometry/boundary.hpp"
#include "numerics/sum.hpp"
#include "run/run.hpp"
#include "settings/access.hpp"
#include "text/characters.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace bbilo {
namespace {

void print_model(const Experiment& experiment) {
    const Model& model = experiment.stated.model;
    fmt::print("Model: {}, with {} and {}\n", experiment.model_name, counted(model.equations().size(), "equation"),
               counted(model.conditions().size(), "condition"));
    Cells rows;
    for (const auto& coordinate : model.coordinates()) {
        if (coordinate.moving) {
            rows.push_back({coordinate.name, "coordinate", "between ends that are not fixed numbers"});
            continue;
        }
        rows.push_back({coordinate.name, model.time() == coordinate.index ? "time" : "coordinate",
                        fmt::format("from {} to {}{}", coordinate.lower, coordinate.upper,
                                    coordinate.cells > 0 ? ", in " + counted(coordinate.cells, "cell") : "")});
    }
    for (const auto& field : model.fields()) rows.push_back({field.name, "field", field.guess ? "with a guess" : ""});
    const auto bound = [](const Expr& end) {
        return end.constant() ? fmt::format("{:g}", *end.constant()) : "varying";
    };
    for (std::size_t i = 0; i < model.parameters().size(); ++i) {
        const Parameter& parameter = experiment.stated.parameters[i];
        rows.push_back({model.parameters()[i],
                        parameter.per_experiment ? "parameter per " + printable(experiment.roster.by) : "parameter",
                        fmt::format("from {} to {}, starting at {:g}", bound(parameter.lower), bound(parameter.upper),
                                    parameter.init)});
    }
    for (const auto& function : experiment.problem.functions) {
        rows.push_back({function.name, "function", counted(function.family->size(), "coefficient")});
    }
    for (const std::string& name : model.constants()) rows.push_back({name, "constant", ""});
    for (const Derived& number : model.derived()) rows.push_back({number.name, "derived", ""});
    print_columns(rows, "lll", "  ");
    if (!model.events().empty()) fmt::print("It has {}.\n", counted(model.events().size(), "event"));
    if (!experiment.roster.by.empty())
        fmt::print("It is solved for {}, by {}.\n", counted(experiment.members.size(), "experiment"),
                   quote(experiment.roster.by));
}

void print_geometry(const Model& model) {
    const Geometry& geometry = *model.geometry();
    const geometry::Partition& partition = geometry.partition();
    const geometry::Measures measures(partition);
    const char* volume = geometry.dimension() == 2 ? "area" : "volume";
    fmt::print("\nGeometry: its {} is {:.6g}\n", volume, std::reduce(measures.volumes.begin(), measures.volumes.end()));
    std::map<std::string, double> regions;
    for (std::size_t k = 0; k < partition.regions.size(); ++k) {
        for (const std::string& name : partition.regions[k]) regions[name] += measures.volumes[k];
    }
    regions.erase(Solid().name);
    Cells rows{{"inside", volume}};
    for (const auto& [name, size] : regions) rows.push_back({printable(name), fmt::format("{:.6g}", size)});
    if (!regions.empty()) print_columns(rows, "lr", "  ");

    // Sides with a name and the same conditions are one line, however many planes they lie in.
    std::map<std::pair<std::string, std::vector<std::size_t>>, double> parts;
    const auto by_side = geometry::conditions_by_side(geometry, model.conditions());
    for (std::size_t side = 0; side < by_side.size(); ++side) {
        const auto is_plane = [&](std::size_t k) { return model.conditions()[k].surface.empty(); };
        parts[{geometry::side_name(model, partition.sides[side], measures.samples[side],
                                   std::ranges::any_of(by_side[side], is_plane)),
               by_side[side]}] += measures.areas[side];
    }
    rows = {{"boundary", geometry.dimension() == 2 ? "length" : "area", "conditions"}};
    for (const auto& [part, size] : parts) {
        std::vector<std::string> labels;
        labels.reserve(part.second.size());
        for (const std::size_t k : part.second) labels.push_back(describe(model, model.conditions()[k]));
        rows.push_back({part.first, fmt::format("{:.6g}", size),
                        labels.empty() ? "none" : fmt::format("{}", fmt::join(labels, ", "))});
    }
    print_columns(rows, "lrl", "  ");
}

void print_statement(const Problem& problem, const Table& table, const Statement& statement) {
    fmt::print("\nData: {}, on {} of {}\n", printable(statement.text.value), statement.rows.size(),
               counted(table.rows(), "row"));
    if (statement.rows.empty()) return;
    const Points& points = problem.terms[statement.term].points;
    if (statement.sides)
        fmt::print("  censored: {}\n",
                   counted(points.count - std::ranges::count(points.columns[*statement.sides], 0), "row"));
    Cells rows{{"", "least", "mean", "greatest"}};
    const auto add = [&](const std::string& name, const std::vector<double>& values) {
        const auto ends = std::minmax_element(values.begin(), values.end());
        const double mean = mean_of(values);
        rows.push_back(
            {name, fmt::format("{}", *ends.first), fmt::format("{:.7g}", mean), fmt::format("{}", *ends.second)});
    };
    for (const auto& coordinate : problem.model.coordinates()) {
        const std::string& heading = statement.coordinates[coordinate.index];
        if (heading.empty()) continue;
        add(heading == coordinate.name ? heading : fmt::format("{} ({})", coordinate.name, quote(heading)),
            points.coordinates[coordinate.index]);
    }
    for (std::size_t i = 0; i < statement.columns.size(); ++i) add(statement.columns[i], points.columns[i]);
    print_columns(rows, "lrrr", "  ");
}

}  // namespace

int check_command(const Arguments& arguments) {
    Progress progress;
    progress.begin("reading");
    const Experiment experiment(read_spec(arguments.spec, arguments.assignments));
    check_run_memory(experiment);
    progress.end();
    print_notes(experiment.notes());
    print_model(experiment);
    if (experiment.stated.model.geometry()) print_geometry(experiment.stated.model);
    for (const auto& data : experiment.data) {
        for (const auto& statement : data.statements) print_statement(experiment.problem, data.table, statement);
    }
    fmt::print("\nThe resolved settings:\n\n{}", SettingsAccess::resolved(experiment.spec));
    return status::done;
}

}  // namespace bbilo
