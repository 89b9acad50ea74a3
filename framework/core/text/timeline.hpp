#pragma once

#include "text/cell_grid.hpp"

namespace bbilo {

/// Turns the dates and clock times in the axes' columns into numbers, by `options.time`, whose start it fills in.
void read_times(CellGrid& grid);

}  // namespace bbilo
