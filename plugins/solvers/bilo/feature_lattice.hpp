#pragma once

#include "bilo/basis.hpp"

// Features on a model's lattice. "grid.cells" are the cells where any is not zero, and "grid.times" the nodes in time,
// between which each is a cubic. A column of "grid.channels" holds a feature's values, cell by cell and then node by
// node, and after them its slopes likewise.
namespace bbilo {

/// Slopes are stored as the change over this share of the time span, which weighs them like the values.
inline constexpr double slope_span = 0.125;

std::vector<Expr> lattice_inputs(const Model& model, const Stored& stored);

/// About `count` centres of cells for an equation, and fewer for a condition at the start. They crowd where the
/// features differ, and their measure makes up for that. They lie at the nodes, where the features' slopes are exact,
/// unless they are wanted `anywhere` in time, for another network, and then more of them lie elsewhere in space.
Block lattice_rows(const Model& model, const Stored& stored, const Constraint& constraint, double count, bool anywhere);

}  // namespace bbilo
