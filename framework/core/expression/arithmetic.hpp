#pragma once

#include "expression/node.hpp"

namespace bbilo {

/// The value of a built-in operation. Arguments that it does not take are ignored.
double compute(Op op, double a, double b, double c);

/// The same over arrays, on vector instructions. All three arrays must be readable.
void compute(Op op, const double* a, const double* b, const double* c, double* out, std::size_t count);

}  // namespace bbilo
