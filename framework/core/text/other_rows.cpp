#include "text/other_rows.hpp"

#include "text/cell_values.hpp"
#include "text/characters.hpp"
#include "text/column_search.hpp"
#include "text/headings.hpp"
#include "text/summary_rows.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace bbilo {
namespace {

constexpr std::size_t most_unit_rows = 3;

using Rows = std::vector<std::size_t>;

Rows rows_between(std::size_t first, std::size_t end) {
    Rows rows(end - first);
    std::iota(rows.begin(), rows.end(), first);
    return rows;
}

/// True for a row with words and no values. A cell that starts with a digit is more likely a value gone wrong.
bool is_text(const CellGrid& grid, std::size_t row) {
    std::size_t words = 0;
    std::size_t spoilt = 0;
    for (std::size_t column = 0; column < grid.columns(); ++column) {
        const std::string_view cell = grid.cell(row, column);
        if (is_value(grid, cell) || (cell.size() > 1 && cell[0] == '=' && cell[1] != '=')) return false;
        if (is_missing(grid, cell)) continue;
        ++words;
        spoilt += cell[0] >= '0' && cell[0] <= '9' ? 1 : 0;
    }
    return words > 0 && spoilt < grid.columns();
}

/// A row of units may give 1 for a pure number, but not for a coordinate.
bool is_units(const CellGrid& grid, std::size_t row) {
    if (is_text(grid, row)) return true;
    for (std::size_t column = 0; column < grid.columns(); ++column) {
        if (grid.cell(row, column) != "1" && is_value(grid, grid.cell(row, column))) return false;
    }
    return std::ranges::any_of(grid.options.axes, [&](const TableAxis& axis) {
        const Rows found = columns_like(grid, axis.heading);
        const std::string_view unit = found.empty() ? "" : grid.cell(row, found[0]);
        return seconds_in(unit) || is_length_unit(unit);
    });
}

bool repeats_header(const CellGrid& grid, std::size_t row) {
    for (std::size_t column = 0; column < grid.columns(); ++column) {
        if (!same_name(grid.cell(row, column), grid.view(grid.header[column]))) return false;
    }
    return true;
}

bool same_cells(const CellGrid& grid, std::size_t a, std::size_t b) {
    for (std::size_t column = 0; column < grid.columns(); ++column) {
        if (grid.cell(a, column) != grid.cell(b, column)) return false;
    }
    return true;
}

void refuse_other_header(const CellGrid& grid, std::size_t row) {
    std::size_t names = 0;
    for (std::size_t column = 0; column < grid.columns(); ++column) {
        const std::string_view name = split_heading(grid.cell(row, column)).name;
        const auto is_it = [&](const std::string& own) { return same_name(split_heading(own).name, name); };
        names += !name.empty() && std::ranges::any_of(grid.names, is_it) ? 1 : 0;
    }
    if (names < 2) return;
    throw InputError(grid.place(row), fmt::format("this is a header again, but not the same as that on line {}; make "
                                                  "the two parts alike, or give each a file of its own",
                                                  grid.header_line));
}

/// Where files were joined, each brings its title, its header and its `units` rows.
Rows repeated_headers(const CellGrid& grid, std::size_t units) {
    Rows rows;
    std::size_t text_from = units;
    for (std::size_t row = units; row < grid.rows(); ++row) {
        const bool text = is_text(grid, row);
        if ((text || grid.options.across) && repeats_header(grid, row)) {
            for (std::size_t title = text_from; title <= row; ++title) rows.push_back(title);
            for (std::size_t i = 0; i < units && row + 1 < grid.rows() && same_cells(grid, i, row + 1); ++i)
                rows.push_back(++row);
        } else if (text) {
            refuse_other_header(grid, row);
            continue;
        }
        text_from = row + 1;
    }
    return rows;
}

/// "T" above "°C" says as much as "T (°C)".
void check_units(const CellGrid& grid, std::size_t row) {
    if (grid.options.trusting) return;
    for (const TableAxis& axis : grid.options.axes) {
        for (const std::size_t column : columns_like(grid, axis.heading)) {
            if (!axis.time || grid.names[column] == axis.heading || !is_temperature_unit(grid.cell(row, column)))
                continue;
            throw InputError(grid.place(row),
                             fmt::format("the column {} is a temperature, by its unit, and not the time; head the "
                                         "right column {}, or name it in the spec, as in columns = {{ {} = \"...\" }}",
                                         quote(grid.names[column]), quote(axis.heading), axis.heading));
        }
    }
}

}  // namespace

void drop_other_rows(CellGrid& grid) {
    std::size_t units = 0;
    while (units < std::min(grid.rows(), most_unit_rows) && is_units(grid, units)) check_units(grid, units++);
    // Rows of words alone are then the data, such as they are, and the reader of a column will say what is wrong.
    if (units < grid.rows() && is_text(grid, units)) return;
    grid.drop(repeated_headers(grid, units), "where the header is repeated");
    grid.drop(rows_between(0, units), "below the header, as units or further headings");

    std::size_t end = grid.rows();
    while (end > 0 && (is_text(grid, end - 1) || is_labelled_summary(grid, end - 1))) --end;
    Rows footer = rows_between(end, grid.rows());
    std::erase_if(footer, [&](std::size_t row) { return !is_text(grid, row); });
    grid.drop(footer, "below the data, for having no numbers");
    if (!grid.options.trusting) drop_summaries(grid);
}

}  // namespace bbilo
