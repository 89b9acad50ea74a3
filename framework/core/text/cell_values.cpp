#include "text/cell_values.hpp"

#include "text/characters.hpp"
#include "text/dates.hpp"
#include "text/numeral.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace bbilo {
namespace {

bool take_percent(std::string_view& cell) {
    if (!cell.ends_with('%')) return false;
    cell = trimmed(cell.substr(0, cell.size() - 1));
    return true;
}

/// The decimal marks that some cells can only be read with.
struct Marks {
    bool point = false;
    bool comma = false;
    bool doubt = false;  ///< A cell such as 1,234 reads both ways

    void see(std::string_view cell) {
        if (cell.find_first_of(".,") == std::string_view::npos) return;
        take_limit(cell);
        take_percent(cell);
        const bool with_point = read_numeral(cell, '.').has_value();
        const bool with_comma = read_numeral(cell, ',').has_value();
        point = point || (with_point && !with_comma);
        comma = comma || (with_comma && !with_point);
        doubt = doubt || (with_point && with_comma);
    }
};

/// The mark that settles a column's doubtful cells: by its other cells, or else by the other columns. 0 if none does.
char decimal_mark(const CellGrid& grid, std::size_t column) {
    if (grid.options.decimal != 0) return grid.options.decimal;
    Marks marks;
    for (std::size_t row = 0; row < grid.rows(); ++row) marks.see(grid.cell(row, column));
    if (marks.doubt && !marks.point && !marks.comma) {
        for (const CellGrid::Cell& cell : grid.cells) marks.see(grid.view(cell));
    }
    if (marks.point != marks.comma) return marks.point ? '.' : ',';
    // Semicolons are the sign of a locale in which a point groups thousands.
    return marks.point || grid.separator == ';' ? 0 : '.';
}

InputError refusal(const CellGrid& grid, std::size_t row, std::size_t column, std::string_view cause) {
    return {grid.place(row),
            fmt::format("{} in column {} {}", quote(grid.cell(row, column)), quote(grid.names[column]), cause)};
}

std::string why_no_number(const CellGrid& grid, std::size_t row, std::size_t column) {
    const std::string_view cell = grid.cell(row, column);
    if (cell.starts_with('='))
        return "is a formula with no stored value; open the file in a spreadsheet program, and save it again";
    if (is_moment(cell) && !grid.options.time) {
        return R"(is a date or a clock time; if this is a coordinate, say how to count it, as in time = { unit = "days" })"
               " beside the file's name";
    }
    return fmt::format(
        "is not a number; correct it, list the cell's text under 'missing', or leave the row out: start "
        "the line with #, or list its first words under 'ignore'{}",
        grid.options.decimal != 0 ? ". Check the setting 'decimal' too" : "");
}

double read_number(const CellGrid& grid, std::size_t row, std::size_t column, char decimal, bool limits) {
    std::string_view spelt = grid.cell(row, column);
    const bool censored = limits && take_limit(spelt);
    const double whole = take_percent(spelt) ? 100 : 1;
    const auto read_with = [&](char mark) {
        const bool allowed = grid.options.decimal == 0 || grid.options.decimal == mark;
        return allowed ? read_numeral(spelt, mark).value_or(NAN) : NAN;
    };
    const double with_point = read_with('.');
    const double with_comma = read_with(',');
    if (std::islessgreater(with_point, with_comma)) {
        if (decimal == 0 || spelt.find(decimal) == std::string_view::npos) {
            throw refusal(grid, row, column,
                          fmt::format(R"(could be {} or {}; set decimal = "." or decimal = "," beside the file's name)",
                                      with_point, with_comma));
        }
        return (decimal == '.' ? with_point : with_comma) / whole;
    }
    if (const double value = std::isnan(with_point) ? with_comma : with_point; !std::isnan(value)) return value / whole;
    if (censored) throw refusal(grid, row, column, "has no number for its limit; write the limit itself, as in <0.05");
    if (is_missing(grid, spelt)) return NAN;
    throw refusal(grid, row, column, why_no_number(grid, row, column));
}

}  // namespace

std::optional<Table::Limit> take_limit(std::string_view& cell) {
    constexpr std::array<std::pair<std::string_view, Table::Limit>, 6> signs{{{"<=", {false, false}},
                                                                              {">=", {true, false}},
                                                                              {"\u2264", {false, false}},
                                                                              {"\u2265", {true, false}},
                                                                              {"<", {false, true}},
                                                                              {">", {true, true}}}};
    if (cell.empty() || (cell[0] >= '+' && cell[0] <= '9')) return std::nullopt;
    for (const auto& [sign, limit] : signs) {
        if (!cell.starts_with(sign)) continue;
        cell = trimmed(cell.substr(sign.size()));
        return limit;
    }
    return std::nullopt;
}

bool is_missing(const CellGrid& grid, std::string_view cell) {
    constexpr std::array<std::u32string_view, 7> words{U"", U"na", U"nan", U"-nan", U"n/a", U"#n/a", U"null"};
    return (cell.size() <= 4 && std::ranges::count(words, lower_case(cell)) > 0) ||
           std::ranges::count(grid.options.missing, cell) > 0;
}

std::optional<double> likely_number(const CellGrid& grid, std::string_view cell) {
    take_limit(cell);
    take_percent(cell);
    const bool comma = grid.options.decimal == ',' || (grid.options.decimal == 0 && grid.separator == ';');
    const auto value = read_numeral(cell, comma ? ',' : '.');
    return value ? value : read_numeral(cell, comma ? '.' : ',');
}

bool is_value(const CellGrid& grid, std::string_view cell) {
    return likely_number(grid, cell) || is_moment(cell);
}

bool is_word(const CellGrid& grid, std::string_view cell) {
    return !is_value(grid, cell) && !is_missing(grid, cell);
}

std::optional<std::size_t> first_percentage(const CellGrid& grid, std::size_t column) {
    for (std::size_t row = 0; row < grid.rows(); ++row) {
        const std::string_view cell = grid.cell(row, column);
        if (cell.ends_with('%') && likely_number(grid, cell)) return row;
    }
    return {};
}

std::vector<double> read_numbers(const CellGrid& grid, std::size_t column, bool limits) {
    std::vector<double> missing_values;
    for (const auto& mark : grid.options.missing) {
        if (const auto value = read_numeral(mark)) missing_values.push_back(*value);
    }
    const char decimal = decimal_mark(grid, column);
    const auto percentage = first_percentage(grid, column);
    std::vector<double> values(grid.rows(), NAN);
    for (std::size_t row = 0; row < grid.rows(); ++row) {
        std::string_view cell = grid.cell(row, column);
        if (std::ranges::count(grid.options.missing, cell) > 0) continue;
        const double value = read_number(grid, row, column, decimal, limits);
        if (std::ranges::count(missing_values, value) > 0 && !take_limit(cell)) continue;
        if (percentage && !cell.ends_with('%') && std::abs(value) > 0) {
            throw refusal(grid, row, column,
                          fmt::format("has no % sign, but the cell on line {} has one; write them all in one way",
                                      grid.lines[*percentage]));
        }
        values[row] = value;
    }
    return values;
}

}  // namespace bbilo
