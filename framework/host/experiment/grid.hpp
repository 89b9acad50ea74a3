#pragma once

#include <bbilo/problem.hpp>

#include <optional>
#include <vector>

// Points of the domain.
namespace bbilo {

/// Which coordinates an expression varies along.
std::vector<bool> coordinates_used(const Problem& problem, const Expr& expression);

/// Throws unless the value is in the coordinate's range. An excess that is mere rounding is removed. Where the ends
/// move, any value will do.
double within_domain(double value, const Coordinate& coordinate, const Place& place);

/// Every combination of the values along each axis. The last axis changes fastest.
Points tensor_grid(const std::vector<std::vector<double>>& axes);

/// An even grid with `count` values, ends included, along the `used` coordinates, and the lower end of the others.
Points even_grid(const Model& model, const std::vector<bool>& used, std::size_t count);

/// For an expression that varies along nothing.
Points one_point(const Model& model);

/// The same coordinates and columns, at these rows.
Points rows_of(const Points& points, const std::vector<std::size_t>& rows);

/// The points that are in the model's shape; all of them on a plain box.
std::vector<std::size_t> rows_in_shape(const Model& model, const Points& points);

/// A composite Gauss-Legendre rule over a region, with about `nodes` along each free coordinate, and panels that
/// end at the model's interfaces. Its one column holds the weights.
Points quadrature(const Model& model, const Region& region, std::optional<std::size_t> nodes = {});

}  // namespace bbilo
