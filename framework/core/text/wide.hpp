#pragma once

#include "text/cell_grid.hpp"

namespace bbilo {

/// Turns a wide table into one with a row for each of its values.
void lengthen(CellGrid& grid);

}  // namespace bbilo
