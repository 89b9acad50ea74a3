#pragma once

#include "text/cell_grid.hpp"

namespace bbilo {

/// Removes the rows that are not data: units below the header, the header again, and footers of words, averages or
/// totals. Each gets a note. Throws InputError for a row that could be data or not.
void drop_other_rows(CellGrid& grid);

}  // namespace bbilo
