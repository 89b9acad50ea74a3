#pragma once

#include <bbilo/expression.hpp>

namespace bbilo::equation {

enum class Interpolation { linear, previous, cubic };

struct Row {
    double x = 0;
    double y = 0;
};

/// The curve through rows in rising order, level beyond them. Two rows at one x make a jump, at which it has the second
/// value. A cubic is the not-a-knot spline between jumps, so it reproduces any cubic polynomial.
std::shared_ptr<const Primitive> interpolant(std::span<const Row> rows, Interpolation interpolation);

}  // namespace bbilo::equation
