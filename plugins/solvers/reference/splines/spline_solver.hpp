#pragma once

#include <bbilo/solver.hpp>

#include <optional>

namespace bbilo::reference {

/// The `[solver]` table. What is empty is the solver's to choose.
struct Choices {
    double tolerance = 0;  ///< In noise sds over all the data
    std::optional<std::int64_t> grid;
    std::optional<std::int64_t> steps;
    std::optional<std::int64_t> points;
    std::optional<std::int64_t> stages;
    Place place;  ///< Of `grid`
};

/// The reference solver for a model that is continuous in space.
std::unique_ptr<Solver> spline_solver(const Choices& choices);

}  // namespace bbilo::reference
