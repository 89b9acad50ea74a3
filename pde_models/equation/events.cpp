#include "events.hpp"

#include "expression/node.hpp"
#include "expression/parser.hpp"
#include "text/characters.hpp"
#include "text/table.hpp"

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
    EventFile(Settings& entry, const std::vector<Text>& texts, const Model& model) : table_(open(entry)) {
        for (const auto& message : table_.notes()) entry.note(message);
        times_ = table_.numbers(table_.column({"t", entry.place("file")}));
        for (const Text& text : texts) {
            for (const Token& token : tokens(text, "an event")) {
                const std::string& name = token.spelling;
                if (token.kind != Token::Kind::name || name == "t" || std::ranges::count(table_.names(), name) == 0)
                    continue;
                const auto taken = model.scope().names.find(name);
                if (taken == model.scope().names.end() || taken->second.role == "constant") {
                    columns_.try_emplace(name, table_.numbers(table_.column({name, text.place})));
                } else {
                    entry.note(fmt::format("in {}, {} is the model's {}, not the column of that name",
                                           quote(text.value), quote(name), taken->second.role));
                }
            }
        }
    }

    [[nodiscard]] const Table& table() const { return table_; }

    /// Puts a row's numbers in a scope.
    void enter(std::size_t row, Scope& scope) const {
        for (const auto& [name, values] : columns_) scope.names[name] = {present(values[row], row, name), "column"};
    }

    [[nodiscard]] double time(std::size_t row) const { return present(times_[row], row, "t"); }

private:
    static Table open(Settings& entry) {
        TableOptions options = read_table_options(entry);
        options.expected = {"t"};
        return {entry.file("file", "A table with a row for each event, and a column t"), options};
    }

    [[nodiscard]] double present(double value, std::size_t row, const std::string& name) const {
        if (!std::isnan(value)) return value;
        throw InputError(table_.place(row),
                         fmt::format("this event has no {}; fill it in, or remove the row", quote(name)));
    }

    Table table_;
    std::vector<double> times_;
    std::map<std::string, std::vector<double>> columns_;
};

void read_file(Settings& entry, const std::vector<Text>& times, const std::vector<Text>& set, const std::string& by,
               Model& model) {
    std::vector<Text> texts = set;
    texts.insert(texts.end(), times.begin(), times.end());
    const EventFile file(entry, texts, model);
    const auto names = by.empty() ? std::nullopt : file.table().find(by);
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
