#include "text/wide.hpp"

#include "text/cell_values.hpp"
#include "text/characters.hpp"
#include "text/column_search.hpp"
#include "text/headings.hpp"
#include "text/summary_words.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

/// A header such as "x = 25 cm".
struct Position {
    std::string_view value;
    std::string_view unit;
};

/// Only the coordinate's own name may stand before the number, or the X that R puts there: "probe 2" is not x = 2.
std::optional<Position> position_in(const CellGrid& grid, std::string_view heading, std::string_view name) {
    if (is_value(grid, heading)) return Position{heading, {}};
    if (same_name(heading.substr(0, name.size()), name)) {
        heading.remove_prefix(std::min(name.size(), heading.size()));
    } else if (heading.starts_with('X')) {
        heading.remove_prefix(1);
    }
    heading.remove_prefix(std::min(heading.find_first_not_of(" =_:"), heading.size()));
    if (is_value(grid, heading)) return Position{heading, {}};
    const std::string_view number = heading.substr(0, heading.find_first_not_of("0123456789.,+-"));
    if (number.empty() || number.find_first_of("0123456789") == std::string_view::npos) return {};
    return Position{number, trimmed(heading.substr(number.size()))};
}

/// A header that is no value heads some other quantity, unless it looks like a value gone wrong.
void check_other(const CellGrid& grid, std::size_t column, const Text& across) {
    const std::string& heading = grid.names[column];
    const auto is_digit = [](char32_t c) { return (c >= U'0' && c <= U'9') || (c >= U'０' && c <= U'９'); };
    const bool spoilt = std::ranges::any_of(lower_case(heading), is_digit) || heading.starts_with('#') ||
                        same_name(heading, "inf") || (column > 0 && is_missing(grid, heading));
    if (!spoilt || grid.rows() == 0 || !likely_number(grid, grid.cell(0, column))) return;
    throw InputError(grid.header_place(),
                     fmt::format("the header {} of column {} is not a value of {}; write it as a plain number, or, if "
                                 "it heads something else, as a word",
                                 quote(heading), column + 1, quote(across.value)));
}

/// The columns that hold values, each with what its header says. The others are repeated in every row.
std::map<std::size_t, CellGrid::Cell> value_columns(CellGrid& grid, const Text& across) {
    std::vector<bool> claimed(grid.columns());
    for (const std::string& name : grid.options.expected) {
        if (name == across.value || name == grid.options.value) continue;
        for (const std::size_t column : columns_like(grid, name)) claimed[column] = true;
    }
    std::map<std::size_t, CellGrid::Cell> found;
    std::string_view unit;
    std::vector<std::size_t> others;
    for (std::size_t column = 0; column < grid.columns(); ++column) {
        const std::string_view heading = grid.view(grid.header[column]);
        if (claimed[column]) continue;
        const bool labels = grid.axis(across.value) == nullptr;
        const auto position = labels ? Position{heading, {}} : position_in(grid, heading, across.value);
        if (!position || heading.empty() || summary_wording(heading) == Wording::plain) {
            others.push_back(column);
            continue;
        }
        if (!found.empty() && position->unit != unit) {
            throw InputError(grid.header_place(),
                             fmt::format("the headers {} and {} differ in their unit; write each as a plain number",
                                         quote(grid.names[found.begin()->first]), quote(heading)));
        }
        unit = position->unit;
        found.emplace(column, grid.locate(position->value));
    }
    if (found.empty()) {
        throw InputError(grid.header_place(),
                         fmt::format("no header here is a value of {}; head each column of a wide table with its "
                                     "number, as in 0.25, or remove 'wide'",
                                     quote(across.value)));
    }
    for (const std::size_t column : others) {
        check_other(grid, column, across);
        if (!grid.names[column].empty())
            grid.note(
                fmt::format("{} was not taken for a value of {}", quote(grid.names[column]), quote(across.value)));
    }
    if (!unit.empty()) grid.note(fmt::format("the headers are in {}; no unit is converted", quote(unit)));
    return found;
}

}  // namespace

void lengthen(CellGrid& grid) {
    const Text& across = *grid.options.across;
    if (!columns_like(grid, across.value).empty() && !columns_like(grid, grid.options.value).empty())
        return grid.note("'wide' had no effect, because the table has both of its columns");
    // The corner of such a table often names both directions: "t \ x".
    std::string& corner = grid.names[0];
    if (const std::size_t mark = corner.find_last_of("\\/");
        mark != std::string::npos && likeness(trimmed(corner.substr(mark + 1)), across.value) != Likeness::none)
        corner = std::string(trimmed(corner.substr(0, mark)));

    const auto values = value_columns(grid, across);
    std::vector<std::size_t> carried;
    std::vector<std::string> names;
    for (std::size_t column = 0; column < grid.columns(); ++column) {
        if (values.contains(column)) continue;
        carried.push_back(column);
        names.push_back(grid.names[column]);
    }
    names.insert(names.end(), {across.value, grid.options.value});
    grid.check_size(grid.rows() * values.size(), names.size(), grid.header_line);

    std::vector<CellGrid::Cell> cells;
    std::vector<int> lines;
    for (std::size_t row = 0; row < grid.rows(); ++row) {
        const CellGrid::Cell* old = &grid.cells[row * grid.columns()];
        for (const auto& [column, position] : values) {
            for (const std::size_t other : carried) cells.push_back(old[other]);
            cells.insert(cells.end(), {position, old[column]});
            lines.push_back(grid.lines[row]);
        }
    }
    grid.names = std::move(names);
    grid.header.clear();
    grid.cells = std::move(cells);
    grid.lines = std::move(lines);
}

}  // namespace bbilo
