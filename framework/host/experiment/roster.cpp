#include "experiment/roster.hpp"

#include "model/access.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

constexpr std::size_t most_experiments = 10'000;

void enter_constant(Roster& roster, std::size_t experiment, const Model& model, std::size_t k, double value,
                    const Place& place) {
    double& known = roster.constants[experiment][k];
    if (std::isnan(known)) known = value;
    if (std::isnan(value) || value == known) return;
    throw InputError(place,
                     fmt::format("the constant {} is {} here, but {} in an earlier row of {}; correct one, or, if "
                                 "it changes in time, make it a table or a file of events",
                                 quote(model.constants()[k]), value, known, label_in(roster, experiment)));
}

}  // namespace

std::string label_in(const Roster& roster, std::size_t experiment) {
    return printable(roster.by + " " + roster.names.at(experiment));
}

std::string read_experiments(Settings& spec, Model& model) {
    std::vector<std::string> listed;
    std::string by;
    if (spec.has("experiments")) {
        Settings table = spec.table("experiments");
        const Text column = table.text("by", "The column that names them");
        for (const Text& name : table.texts("constants", "Columns with one value an experiment")) {
            listed.push_back(name.value);
            if (std::ranges::count(model.constants(), name.value) > 0) continue;
            model.check_name(name.value, "constant", name.place);
            model.constant(name.value);
        }
        table.finish();
        by = column.value;
        const auto taken = model.scope().names.find(by);
        if (by.empty() || by == "chain" || by == "draw" ||
            (taken != model.scope().names.end() && taken->second.role != "constant")) {
            throw InputError(column.place, fmt::format("{} cannot name the experiments, because it {}; choose another "
                                                       "name, and give its column under `columns` in [[data]]",
                                                       quote(by), by.empty() ? "is empty" : "names something else"));
        }
    }
    for (const std::string& name : model.constants()) {
        if (std::ranges::count(listed, name) > 0) continue;
        throw InputError(
            spec.place("experiments"),
            fmt::format("the model needs the constant {}; list it under [experiments], as in constants = [\"{}\"]",
                        quote(name), name));
    }
    return by;
}

std::vector<std::size_t> enrol(Source& source, const Model& model, Roster& roster) {
    const Table& table = source.table();
    std::vector<std::size_t> experiments(table.rows());
    if (roster.by.empty()) return experiments;
    const std::size_t column =
        source.experiment()
            ? 0
            : source.column({roster.by, source.place()},
                            fmt::format("Name the experiments' column with columns = {{ {0} = \"...\" }}, "
                                        "or give every row's with at = {{ {0} = \"...\" }}",
                                        roster.by));
    std::map<std::string, std::size_t> indices;
    for (const std::string& name : roster.names) indices.emplace(name, indices.size());
    for (std::size_t row = 0; row < table.rows(); ++row) {
        const std::string name = source.experiment() ? source.experiment().value_or("") : table.label(row, column);
        if (name.empty())
            throw InputError(table.place(row),
                             fmt::format("this row has no {}; fill it in, or remove the row", quote(roster.by)));
        const auto [entry, fresh] = indices.emplace(name, indices.size());
        experiments[row] = entry->second;
        if (!fresh) continue;
        if (indices.size() > most_experiments) {
            throw InputError(table.place(row), fmt::format("{} has over {} values; check that it names the experiments",
                                                           quote(roster.by), most_experiments));
        }
        roster.names.push_back(name);
        roster.constants.emplace_back(model.constants().size(), NAN);
    }
    for (std::size_t k = 0; k < model.constants().size(); ++k) {
        const auto fixed = source.constants().find(model.constants()[k]);
        const bool given = fixed != source.constants().end();
        const auto found = given ? std::nullopt : source.find(model.constants()[k]);
        for (std::size_t row = 0; row < table.rows() && (given || found); ++row) {
            enter_constant(roster, experiments[row], model, k, found ? source.values(*found)[row] : fixed->second,
                           found ? table.place(row) : source.place());
        }
    }
    return experiments;
}

void check_roster(const Roster& roster, const Model& model, const Place& place) {
    if (roster.names.empty())
        throw InputError(
            place, fmt::format("no [[data]] row names a {}, so there is no experiment; add some", quote(roster.by)));
    for (std::size_t e = 0; e < roster.names.size(); ++e) {
        for (std::size_t k = 0; k < model.constants().size(); ++k) {
            if (!std::isnan(roster.constants[e][k])) continue;
            throw InputError(place,
                             fmt::format("no [[data]] row gives the constant {} for {}; add that column, or fill it in",
                                         quote(model.constants()[k]), label_in(roster, e)));
        }
    }
    const auto check = [&](const std::string& name, const Place& where) {
        if (name.empty() || std::ranges::count(roster.names, name) > 0) return;
        throw InputError(where, fmt::format("{} {} is in no [[data]] table; correct the name, or remove its rows here",
                                            printable(roster.by), quote(name)));
    };
    for (const Event& event : model.events()) check(event.experiment, event.place);
    for (const auto& [table, split] : ModelAccess::split_tables(model)) {
        for (const auto& entry : split.by_experiment) check(entry.first, split.place);
    }
}

}  // namespace bbilo
