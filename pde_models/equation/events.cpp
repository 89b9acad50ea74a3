#include "events.hpp"

#include "expression/node.hpp"
#include "expression/parser.hpp"
#include "settings/table_settings.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bbilo::equation {
namespace {

std::vector<Event::Assignment> read_assignments(const std::vector<Text>& texts, const Scope& scope) {
    std::vector<Event::Assignment> set;
    for (const Text& text : texts) {
        Parser parser(text, scope, "an event");
        const Token& first = parser.peek();
        const Expr target = parser.expression();
        const auto leaf = target.symbol();
        if (!leaf || leaf->kind != Symbol::Kind::field)
            parser.fail_since(first, "no field on the left", "; to change a coefficient in time, use `if` or a table");
        if (std::ranges::any_of(set, [&](const auto& earlier) { return earlier.target.symbol() == leaf; }))
            parser.fail_since(first, "a field is set twice", "; join the two, or give each its own [[model.events]]");
        parser.expect("=", "write what the field becomes, as in u = u + 100");
        set.push_back({target, parser.expression()});
        parser.finish("give each field its own text in `set`");
    }
    return set;
}

/// The rows of a file of events, each as the numbers that its columns stand for.
class EventFile {
public:
    EventFile(Settings& entry, const std::vector<Text>& texts, const std::string& by, const Model& model)
        : table_(open(entry, texts, by, model)) {
        if (table_.rows() == 0) {
            throw InputError(table_.header_place(),
                             "this file of events has no rows; add a row for each event, or "
                             "remove its [[model.events]] from the spec");
        }
        const std::size_t time = table_.column(heading("t", entry.place("file")));
        times_ = table_.numbers(time);
        for (const Text& text : texts) {
            for (const std::string& name : names_in(text, "an event")) {
                const auto taken = model.scope().names.find(name);
                if (taken == model.scope().names.end() || taken->second.role == "constant") {
                    const auto column = renamed_.contains(name) ? table_.column(renamed_.at(name)) : table_.find(name);
                    if (column && column != time && (name != "pi" || table_.names()[*column] == name))
                        columns_.try_emplace(name, table_.numbers(*column));
                } else if (name != "t" && std::ranges::count(table_.names(), name) > 0) {
                    entry.note(fmt::format("in {}, {} is the model's {}, not the column of that name",
                                           quote(text.value), quote(name), taken->second.role));
                }
            }
        }
    }

    /// What the header calls a column.
    [[nodiscard]] Text heading(const std::string& name, const Place& place = {}) const {
        return renamed_.contains(name) ? renamed_.at(name) : Text{name, place};
    }

    [[nodiscard]] const Table& table() const { return table_; }

    /// Puts a row's numbers in a scope.
    void enter(std::size_t row, Scope& scope) const {
        for (const auto& [name, values] : columns_) scope.names[name] = {present(values[row], row, name), "column"};
    }

    [[nodiscard]] double time(std::size_t row) const { return present(times_[row], row, "t"); }

private:
    Table open(Settings& entry, const std::vector<Text>& texts, const std::string& by, const Model& model) {
        Settings columns = entry.table("columns", "The header's name for t or for a column");
        for (const std::string& name : columns.keys())
            renamed_.emplace(name, columns.text(name, "A name in the header"));
        TableOptions options = read_table_options(entry);
        options.expected = {heading("t").value};
        options.axes = {{.heading = heading("t").value, .time = true}};
        if (!by.empty()) options.expected.push_back(heading(by).value);
        for (const Text& text : texts) {
            for (const std::string& name : names_in(text, "an event")) {
                if (!model.scope().names.contains(name)) options.expected.push_back(heading(name).value);
            }
        }
        return open_table(entry, entry.file("file", "A table with a row for each event, and a column t"), options);
    }

    [[nodiscard]] double present(double value, std::size_t row, const std::string& name) const {
        if (!std::isnan(value)) return value;
        throw InputError(table_.place(row),
                         fmt::format("this event has no {}; fill it in, or remove the row", quote(name)));
    }

    std::map<std::string, Text> renamed_;  ///< First, since opening the table fills it
    Table table_;
    std::vector<double> times_;
    std::map<std::string, std::vector<double>> columns_;
};

void read_file(Settings& entry, const std::vector<Text>& times, const std::vector<Text>& set, const std::string& by,
               Model& model) {
    std::vector<Text> texts = set;
    texts.insert(texts.end(), times.begin(), times.end());
    const EventFile file(entry, texts, by, model);
    const auto names = by.empty() ? std::nullopt : file.table().find(file.heading(by).value);
    Scope scope = model.scope();
    for (std::size_t row = 0; row < file.table().rows(); ++row) {
        file.enter(row, scope);
        Event event{file.time(row), read_assignments(set, scope), file.table().place(row)};
        if (names) event.experiment = file.table().label(row, *names);
        if (names && event.experiment.empty())
            throw InputError(event.place,
                             fmt::format("this event has no {}; fill it in, or remove the row", quote(by)));
        if (times.empty()) model.event(event);
        for (const Text& text : times) {
            Scope timed = scope;
            timed.names["t"] = {file.time(row), "column"};
            event.time = parse(text, timed, "an event's time");
            model.event(event);
        }
    }
}

}  // namespace

void read_events(Settings entry, const std::string& by, Model& model) {
    const auto times = entry.texts("at", "The times; beside a file, an expression in its column t");
    const auto set = entry.texts("set", "Such as \"u = u + 100\", in the values just before");
    if (set.empty()) {
        entry.finish();
        throw InputError(entry.place(), "this event does nothing; add, say, set = [\"u = u + 100\"]");
    }
    if (entry.has("file")) return read_file(entry, times, set, by, model);
    if (times.empty()) {
        entry.finish();
        throw InputError(entry.place(), R"(this event has no time; add at = [0, 12], or file = "doses.csv")");
    }
    const auto assignments = read_assignments(set, model.scope());
    for (const Text& text : times)
        model.event({parse(text, model.scope(), "an event's time"), assignments, text.place});
}

}  // namespace bbilo::equation
