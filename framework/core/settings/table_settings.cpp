#include "settings/table_settings.hpp"

#include "settings/access.hpp"
#include "text/characters.hpp"
#include "text/dates.hpp"
#include "text/headings.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

constexpr const char* trust_topic = "trusted tables";

TimeScale read_time_scale(Settings time) {
    const auto start = time.optional_text("start", "The date or clock time that counts as 0; by default, the earliest");
    const auto clock = time.optional_text("clock", "The column of the times of day, if they are apart from the dates");
    const std::vector<std::string> orders{"auto", "day-first", "month-first", "year-first"};
    const std::string order = time.choice("order", orders, "How to read a date such as 01/02/2024");
    const Text unit = time.text("unit", "What the model counts time in, as in unit = \"days\"");
    const auto seconds = seconds_in(unit.value);
    if (!seconds) {
        const std::vector<std::string> units{"milliseconds", "seconds", "minutes", "hours",
                                             "days",         "weeks",   "months",  "years"};
        throw InputError(unit.place,
                         fmt::format("{} is not a unit of time{}", quote(unit.value), suggestion(unit.value, units)));
    }
    return {.unit = *seconds,
            .start = start ? start->value : "",
            .order = static_cast<DateOrder>(std::ranges::find(orders, order) - orders.begin()),
            .clock = clock ? clock->value : "",
            .place = time.place("start")};
}

/// True for a number, as against a name that is spelt like one.
bool is_number(Settings& settings, std::string_view key) {
    try {
        settings.number(key, 0, "");
        return true;
    } catch (const InputError&) {
        return false;
    }
}

/// A start that the user wrote may differ from another that the user wrote.
void check_start(Settings& settings, const Table& table, bool assumed) {
    const std::string& start = table.time_scale()->start;
    if (assumed) SettingsAccess::fall_back(settings.table("time"), "start", start);
    const auto moment = read_moment(start, table.time_scale()->order);
    const Text own{moment ? moment_text(*moment) : start, table.header_place()};
    if (assumed) SettingsAccess::remember(settings, "assumed start", own);
    SettingsAccess::remember(settings, "start", own);
    for (const Text& other : SettingsAccess::remembered(settings, assumed ? "start" : "assumed start")) {
        if (other.value == own.value) continue;
        throw InputError(settings.place("time"),
                         fmt::format("{} would count time from {}, but {} from {}; give each file its start under "
                                     "'time', as in start = \"{}\"",
                                     own.place.file, printable(own.value), other.place.file, printable(other.value),
                                     printable(std::min(own.value, other.value))));
    }
}

/// Only a unit that was taken off a heading counts. Where the spec names the whole heading, the user has seen it.
void check_unit(Settings& settings, const Table& table, const TableAxis& axis) {
    for (const std::string& heading : table.names()) {
        const auto seconds = seconds_in(split_heading(heading).unit);
        if (!seconds || same_name(heading, axis.heading) || likeness(heading, axis.heading) == Likeness::none) continue;
        for (const Text& other : SettingsAccess::remembered(settings, "heading of time")) {
            if (seconds_in(split_heading(other.value).unit) == seconds) continue;
            throw InputError(table.header_place(),
                             fmt::format("time is {} here, but {} in {}, and no unit is converted; give both in the "
                                         "model's unit",
                                         quote(heading), quote(other.value), other.place.file));
        }
        SettingsAccess::remember(settings, "heading of time", {heading, table.header_place()});
    }
}

}  // namespace

void trust_tables(const Settings& spec) {
    SettingsAccess::remember(spec, trust_topic, {});
}

TableOptions read_table_options(Settings& settings) {
    TableOptions options{.trusting = !SettingsAccess::remembered(settings, trust_topic).empty()};
    const auto words = [&](std::string_view key, std::string_view meaning) {
        std::vector<std::string> values;
        for (const Text& text : settings.texts(key, meaning)) values.push_back(text.value);
        return values;
    };
    options.missing = words("missing", "Values that mark a missing cell, besides empty, NA and NaN");
    const std::string decimal = settings.choice("decimal", {"auto", ".", ","}, "The file's decimal mark");
    if (decimal != "auto") options.decimal = decimal.front();
    options.sheet = settings.optional_text("sheet", "A workbook's sheet, by its name or its number from 1");
    options.sheet_numbered = options.sheet && is_number(settings, "sheet");
    options.ignore = words("ignore", "Rows that start with these words are left out");
    options.keep = words("keep", "Labels of observations that read like those of an average or a total");
    const Settings time = settings.table("time", "How dates and clock times become numbers");
    if (settings.has("time")) options.time = read_time_scale(time);
    return options;
}

void read_wide_options(Settings& settings, TableOptions& options) {
    Settings wide = settings.table("wide", "For a table whose headers are values of a coordinate");
    if (!settings.has("wide")) return;
    // Both are declared before either is missed, so that a misspelt one is named as such.
    for (const char* key : {"across", "value"}) wide.optional_text(key, "");
    options.across = wide.text("across", "What the headers are values of, as in across = \"x\"");
    options.value = wide.text("value", "The name of what the cells hold").value;
}

Table open_table(Settings& settings, const std::filesystem::path& file, const TableOptions& options) {
    Table table(file, options);
    for (const std::string& message : table.notes()) settings.note(message);
    if (options.time && !table.time_scale()->start.empty()) check_start(settings, table, options.time->start.empty());
    for (const TableAxis& axis : options.axes) {
        if (axis.time && !options.trusting) check_unit(settings, table, axis);
    }
    return table;
}

}  // namespace bbilo
