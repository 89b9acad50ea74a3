#include "text/column_search.hpp"

#include "text/cell_values.hpp"
#include "text/characters.hpp"
#include "text/dates.hpp"
#include "text/headings.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

constexpr std::u32string_view time_words =
    U"time times timestamp datetime date clock elapsed duration age zeit temps tiempo tempo tijd время 时间 時間";
constexpr std::u32string_view space_words = U"position pos distance dist depth height radius location";
constexpr std::u32string_view counter_words =
    U"id index no nr number n row obs rep replicate repeat run trial sample well subject batch sensor site group "
    U"sd se sigma error err weight count";

bool is_letter_name(std::string_view name) {
    return character_count(name) == 1;
}

/// In a name of one letter, the case has meaning: T is seldom t.
bool differs_in_symbol(std::string_view heading, std::string_view name) {
    const std::string_view stem = split_heading(heading).name;
    return is_letter_name(name) && stem != name;
}

bool has_word(std::string_view heading, std::u32string_view list) {
    return std::ranges::any_of(words_of(heading), [&](const auto& word) { return is_among(word, list); });
}

bool is_named_like(std::string_view heading, const TableAxis& axis) {
    const Heading parts = split_heading(heading);
    if (!axis.time) return has_word(parts.name, space_words);
    const std::string_view last = heading.substr(heading.find_last_of("_ ") + 1);
    return has_word(parts.name, time_words) || seconds_in(parts.unit) || seconds_in(parts.name) || seconds_in(last);
}

/// How a column's numbers go, if they all lie on an axis.
struct Course {
    std::size_t rises = 0;
    std::size_t falls = 0;

    [[nodiscard]] bool varies() const { return rises + falls > 0; }
    [[nodiscard]] bool advances() const { return varies() && rises >= 2 * falls; }
};

std::optional<Course> course_on(const CellGrid& grid, std::size_t column, const TableAxis& axis) {
    Course course;
    std::optional<double> before;
    for (std::size_t row = 0; row < grid.rows(); ++row) {
        if (is_missing(grid, grid.cell(row, column))) continue;
        const auto value = likely_number(grid, grid.cell(row, column));
        if (!value || *value < axis.range.least || *value > axis.range.most) return {};
        if (before && *value != *before) ++(*value > *before ? course.rises : course.falls);
        before = value;
    }
    return course;
}

/// By its name, or for time by its cells: they are dates, or they lie in the domain and advance as well as `found`'s.
bool could_be(const CellGrid& grid, std::size_t column, const TableAxis& axis, std::size_t found) {
    const std::string& heading = grid.names[column];
    const auto claims = [&](const std::string& name) { return likeness(heading, name) != Likeness::none; };
    if (heading.empty() || grid.rows() == 0 || std::ranges::any_of(grid.options.expected, claims)) return false;
    if (is_named_like(heading, axis)) return is_value(grid, grid.cell(0, column));
    if (!axis.time || has_word(heading, counter_words)) return false;
    if (is_moment(grid.cell(0, column))) return true;
    const auto other = course_on(grid, column, axis);
    const auto own = course_on(grid, found, axis);
    return other && other->varies() && (other->advances() || !own || !own->advances());
}

void check_axis(const CellGrid& grid, const TableAxis& axis, std::size_t found) {
    const std::string& heading = grid.names[found];
    const auto refuse = [&](const std::string& cause) {
        throw InputError(grid.header_place(),
                         fmt::format("the column {} may not be {}: {}; head the right column {}, or name it in the "
                                     "spec, as in columns = {{ {} = \"...\" }}",
                                     quote(heading), axis.time ? "the time " + axis.heading : axis.heading, cause,
                                     quote(axis.heading), axis.heading));
    };
    if (heading != axis.heading && std::ranges::count(grid.options.expected, heading) > 0)
        refuse_shared_column(grid.header_place(), heading, heading, axis.heading);
    const std::string_view unit = split_heading(heading).unit;
    if (!same_name(heading, axis.heading) && is_temperature_unit(unit) && axis.time)
        refuse("its unit is that of a temperature");
    if (!differs_in_symbol(heading, axis.heading) || (axis.time ? seconds_in(unit).has_value() : is_length_unit(unit)))
        return;
    for (std::size_t column = 0; column < grid.columns(); ++column) {
        if (column != found && could_be(grid, column, axis, found))
            refuse(fmt::format("its letter case differs, and {} could be that too", quote(grid.names[column])));
    }
}

}  // namespace

std::vector<std::size_t> columns_like(const CellGrid& grid, std::string_view name) {
    std::vector<std::size_t> best;
    std::pair least{true, Likeness::none};
    for (std::size_t column = 0; column < grid.columns(); ++column) {
        const Likeness like = likeness(grid.names[column], name);
        const std::pair distance{differs_in_symbol(grid.names[column], name), like};
        if (like == Likeness::none || distance > least) continue;
        if (distance < least) best.clear();
        least = distance;
        best.push_back(column);
    }
    return best;
}

std::optional<std::size_t> find_column(const CellGrid& grid, std::string_view name) {
    const std::vector<std::size_t> found = columns_like(grid, name);
    if (found.empty()) return {};
    if (found.size() > 1) {
        throw InputError(grid.header_place(), fmt::format("columns {} and {} could both be {}; rename one",
                                                          found[0] + 1, found[1] + 1, quote(name)));
    }
    if (const TableAxis* axis = grid.axis(name); axis != nullptr && !grid.options.trusting)
        check_axis(grid, *axis, found[0]);
    return found[0];
}

void refuse_shared_column(const Place& header, std::string_view heading, std::string_view first,
                          std::string_view second) {
    throw InputError(header,
                     fmt::format("the column {} could be {} or {}; say which column each one is, as in "
                                 "columns = {{ {} = \"...\" }}",
                                 quote(heading), quote(first), quote(second), heading == second ? first : second));
}

void note_readings(CellGrid& grid) {
    std::string renamed;
    bool units = false;
    std::vector<bool> seen(grid.columns());
    for (const std::string& name : grid.options.expected) {
        const std::vector<std::size_t> found = columns_like(grid, name);
        if (found.size() != 1 || seen[found[0]]) continue;
        const std::string& heading = grid.names[found[0]];
        if (heading != name && std::ranges::count(grid.options.expected, heading) > 0) continue;
        seen[found[0]] = true;
        if (first_percentage(grid, found[0]))
            grid.note(fmt::format("the percentages in column {} were read as fractions: 5% is 0.05", quote(heading)));
        const bool unit = !same_name(heading, name);
        units = units || unit;
        if (unit || (grid.axis(name) != nullptr && differs_in_symbol(heading, name)))
            renamed += fmt::format("{}{} as {}", renamed.empty() ? "" : ", ", quote(heading), printable(name));
    }
    if (!renamed.empty()) grid.note(fmt::format("read {}{}", renamed, units ? "; no unit is converted" : ""));
}

}  // namespace bbilo
