#pragma once

#include "text/cell_grid.hpp"

namespace bbilo {

/// The columns whose headings are most like a name.
std::vector<std::size_t> columns_like(const CellGrid& grid, std::string_view name);

/// The one column that a name means, if any. Throws InputError where it could mean another.
std::optional<std::size_t> find_column(const CellGrid& grid, std::string_view name);

/// Throws InputError for a column that two names reach.
[[noreturn]] void refuse_shared_column(const Place& header, std::string_view heading, std::string_view first,
                                       std::string_view second);

/// Notes the expected columns that are not read just as they stand.
void note_readings(CellGrid& grid);

}  // namespace bbilo
