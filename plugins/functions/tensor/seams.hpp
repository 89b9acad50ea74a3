#pragma once

#include "tensor/tensor_spline.hpp"

namespace bbilo {

/// An expression that is 1 everywhere, and tells solvers where a spline jumps or has a kink, as a table's rows do. Its
/// derivatives are 0, and tell the same of the spline's.
Expr seams_of(const TensorSpline& spline, const std::vector<Coordinate>& coordinates);

}  // namespace bbilo
