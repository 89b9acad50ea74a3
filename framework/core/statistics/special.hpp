#pragma once

#include <bbilo/expression.hpp>

// Special functions, and the distributions of location 0 and scale 1 that every family reduces to.
namespace bbilo {

Expr log_gamma(const Expr& x);
Expr digamma(const Expr& x);
Expr trigamma(const Expr& x);

/// `value` where `x` is above zero, and minus infinity elsewhere.
Expr where_positive(const Expr& x, const Expr& value);

Expr normal_log_density(const Expr& x);
Expr gamma_log_density(const Expr& x, const Expr& shape);
Expr beta_log_density(const Expr& x, const Expr& a, const Expr& b);
Expr student_log_density(const Expr& x, const Expr& nu);

/// The log of the probability below x, however far out.
Expr normal_log_cdf(const Expr& x);

/// The log of the probability between two bounds, which may be infinite. It holds down to 1e-4900 on x86-64.
Expr normal_log_mass(const Expr& lower, const Expr& upper);
Expr gamma_log_mass(const Expr& lower, const Expr& upper, const Expr& shape);
Expr beta_log_mass(const Expr& lower, const Expr& upper, const Expr& a, const Expr& b);
Expr student_log_mass(const Expr& lower, const Expr& upper, const Expr& nu);

}  // namespace bbilo
