#pragma once

#include <bbilo/expression.hpp>

#include <optional>
#include <vector>

namespace bbilo {

/// A term of a residual: `factor`, or with an axis, `factor * capacity * diff(flux, axis)`. A derivative is integrated
/// as a difference of its flux, which holds across a jump.
struct BalanceTerm {
    Expr factor;
    std::optional<std::size_t> axis;
    Expr flux;
    Expr capacity = 1;  ///< In the parameters and the flux alone, which is then a bare field
};

/// The terms of a residual as it was written; none if they are too many. Only `by_parts` do any have an axis.
std::vector<BalanceTerm> balance_terms(const Expr& written, bool by_parts);

}  // namespace bbilo
