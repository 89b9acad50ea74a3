#pragma once

#include "blocks.hpp"

namespace bbilo::reference {

/// An equation as rest + the sum over the axes of diff(flux, axis) = 0.
struct Divergence {
    Expr rest;
    std::array<Expr, most_axes> fluxes;
};

/// Splits off the fluxes that can be steep within an element: those that are not linear in the fields, or that hold a
/// widened switch. The others stay in the rest.
Divergence split_divergence(const Problem& problem, const Form& form, const Constraint& equation);

/// Adds diff(flux, axis) to the rows of the Gauss points that start at `first_row`, in weak form: as its projection on
/// the polynomials through them, integrated by parts. What leaves one element then enters the next, however coarse
/// they are, and the slope of a steep coefficient is never needed.
Block weak_derivative(const Form& form, const Grid& grid, const Expr& flux, std::size_t axis, std::size_t first_row);

}  // namespace bbilo::reference
