#pragma once

#include <bbilo/solver.hpp>

#include "diagnostics/convergence.hpp"

#include <span>
#include <string>
#include <vector>

namespace bbilo {

/// The draws of several quantities.
struct Draws {
    std::size_t chains = 0;
    std::size_t count = 0;                    ///< In each chain
    std::vector<std::vector<double>> series;  ///< For each quantity, chain after chain

    /// From each chain's draws, laid out one after another with `width` quantities each.
    static Draws from_rows(const std::vector<std::span<const double>>& chains, std::size_t width);
};

/// Something whose convergence is watched: a parameter, a coefficient, or a function's value at a point.
struct Quantity {
    std::string name;
    std::string function;  ///< The one that it belongs to, if any
    Estimate estimate;
};

/// The quantities in order, parameters first, with their draws.
struct Watched {
    std::vector<Quantity> quantities;
    Draws draws;
};

/// Diagnoses each parameter and coefficient. A function whose coefficients are not identifiable is seen by its values.
Watched watch(const Problem& problem, const Draws& theta, const Context& context);

/// A function's values at a few fixed points, with a name for each: "g(x=0.25)".
Watched function_values(const Problem& problem, std::size_t function, const Draws& theta);

}  // namespace bbilo
