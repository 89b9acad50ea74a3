#pragma once

#include <bbilo/basis.hpp>

// Features on a model's lattice. "grid.cells" are the cells where any is not zero, and "grid.times" the nodes in time,
// between which each is a cubic. A column of "grid.channels" holds a feature's values, cell by cell and then node by
// node, and after them its slopes likewise, each as the change over "grid.slope_span" of the whole time.
namespace bbilo {

using Stored = std::shared_ptr<const State>;

std::vector<Expr> lattice_features(const Model& model, const Stored& stored);

/// About `count` centres of cells for an equation, and fewer at the `start`. They crowd where the features differ, and
/// their weights make up for that. They lie at the nodes, where the features' slopes are exact, unless they are wanted
/// `anywhere` in time, and then more of them lie elsewhere in space.
Quadrature lattice_collocation(const Model& model, const Domain& domain, const Stored& stored, bool start, double count,
                               bool anywhere);

}  // namespace bbilo
