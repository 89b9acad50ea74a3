#pragma once

#include "text/cell_grid.hpp"

// What a table's cells stand for.
namespace bbilo {

/// Takes the sign of a limit off the front of a cell.
std::optional<Table::Limit> take_limit(std::string_view& cell);

bool is_missing(const CellGrid& grid, std::string_view cell);

/// A cell's number with a guess at its decimal mark: good enough to tell what kind of row or column this is.
std::optional<double> likely_number(const CellGrid& grid, std::string_view cell);

/// True for a number, a date or a clock time.
bool is_value(const CellGrid& grid, std::string_view cell);

/// True for a cell that is neither a value nor missing.
bool is_word(const CellGrid& grid, std::string_view cell);

/// The first row in which a column has a cell such as 5%.
std::optional<std::size_t> first_percentage(const CellGrid& grid, std::size_t column);

/// A column's numbers, or InputError for the first cell in doubt. With `limits`, a cell such as <0.05 gives its limit.
std::vector<double> read_numbers(const CellGrid& grid, std::size_t column, bool limits);

}  // namespace bbilo
