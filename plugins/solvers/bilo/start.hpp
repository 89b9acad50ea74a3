#pragma once

#include "bilo/fit.hpp"

#include <optional>

namespace bbilo {

/// Fits a network's outputs so that the fields match `targets`, growing it up to `most_width` until they nearly do.
Fit imitate(const std::shared_ptr<const Recipe>& recipe, const Axes& axes, const std::vector<Expr>& targets,
            const std::vector<double>& theta, std::size_t most_width);

/// Constraints that each field equals its target.
std::vector<Constraint> matching(const std::vector<Expr>& targets);

/// Makes every output a constant, and balances the rows for that.
void set_constant(Fit& fit, double value);

/// The fit's fields, as targets.
std::vector<Expr> fields_of(const Fit& fit);

/// Solves, then solves again for as long as that changes the fields' scales, and with them the rows' weights.
bool settle(Fit& fit);

/// The fit with the model's own constraints, not yet solved.
Fit with_equations(const Fit& fit);

/// A first, rough solution at theta from nothing but the model and its guesses. Throws SolverError if it finds none.
Fit first_solution(const std::shared_ptr<const Recipe>& recipe, const std::vector<double>& theta,
                   const Context& context);

}  // namespace bbilo
