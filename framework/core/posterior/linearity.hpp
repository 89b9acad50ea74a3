#pragma once

#include <bbilo/problem.hpp>

namespace bbilo {

/// True where the problem has unknown functions, and its fields are affine in all of theta: a source, a start or a flux
/// in linear equations whose other terms are known.
bool responds_linearly(const Problem& problem);

/// True where, beyond that, the log density is quadratic. It then has just one mode.
bool is_gaussian(const Problem& problem);

}  // namespace bbilo
