#pragma once

#include "text/cell_grid.hpp"

// Rows of averages and totals, which would pass for observations.
namespace bbilo {

bool is_labelled_summary(const CellGrid& grid, std::size_t row);

/// Drops those that are beyond doubt, with a note, and throws InputError for the others.
void drop_summaries(CellGrid& grid);

}  // namespace bbilo
