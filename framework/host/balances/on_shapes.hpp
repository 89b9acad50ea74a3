#pragma once

#include "balances/imbalance.hpp"

// Balances for a model that has a geometry.
namespace bbilo {

/// Hides the cells that are outside the solid, or that its boundary or an interface may cross. False if none is left.
bool hide_cut_cells(const Model& model, CellGrid& grid);

/// True for a condition that no grid of cells can hold: one on a curved or named part of the boundary.
bool follows_surface(const Model& model, const Constraint& condition);

/// Such a condition's mean miss, against what `size` comes to there. Both may use the normal.
Imbalance surface_imbalance(const Model& model, const Ledger& ledger, const Constraint& condition, const Expr& size);

}  // namespace bbilo
