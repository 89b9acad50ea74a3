#pragma once

#include <bbilo/solver.hpp>

#include <functional>
#include <string>
#include <vector>

namespace bbilo::testing {

/// The model, parameters and functions of a spec. The model is an `equation` unless it says otherwise.
Problem problem_of(const std::string& toml);

Expr expression_of(const Problem& problem, const std::string& text);

/// Points that fall on no grid, the same each time.
Points scattered(const Model& model, std::size_t count);

/// Adds a term: `observed` ~ `distribution` at the points.
void observe(Problem& problem, Points points, std::vector<double> observed, const std::string& distribution);

using Scalar = std::function<double(std::span<const double>)>;

/// The gradient by fourth-order central differences.
std::vector<double> differences(const Scalar& f, std::vector<double> at, double step = 1e-3);

/// The largest difference between two vectors, relative to the largest entry of the second.
double relative_gap(std::span<const double> actual, std::span<const double> expected);

/// A target's gradient against differences of its density.
double gradient_gap(Target& target, const std::vector<double>& position);

}  // namespace bbilo::testing
