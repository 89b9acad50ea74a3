#pragma once

#include <bbilo/model.hpp>

#include <vector>

// Central differences of second order, for `solver.residual = "finite_difference"`.
namespace bbilo {

struct StencilPoint {
    Offset offset{};
    double weight = 1;
};

/// The steps balance truncation against values that are rounded to `precision`.
std::vector<StencilPoint> central_stencil(std::span<const Coordinate> coordinates, const Order& order,
                                          double precision);

/// The expression with each derivative of a field replaced by its stencil, for values in float32.
Expr differenced(const Model& model, const Expr& e);

}  // namespace bbilo
