#pragma once

#include "bilo/basis.hpp"

// Features that are stored as numbers and interpolated: on a grid of the solver's own, or on the model's lattice.
namespace bbilo {

/// The features among a solver's saved state, which are its keys "grid.*". Null if there are none.
Stored stored_in(const State& state);

/// Each feature as an expression of the coordinates.
std::vector<Expr> stored_inputs(const Model& model, const Axes& axes, const Stored& stored);

/// A network with no hidden layer, whose inputs are those features.
Basis stored_basis(const Model& model, const Axes& axes, const Stored& stored);

/// Features from solutions, one a column, of which the first `fields` are at the mode: those themselves, then at most
/// `most` principal directions of what they leave of the others.
Matrix channels_of(const Matrix& snapshots, Index fields, Index most);

/// The head weights that give the solution at the mode, where its fields were divided by `scales`.
Vector central_weights(const Basis& basis, std::span<const double> scales);

}  // namespace bbilo
