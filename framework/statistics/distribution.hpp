#pragma once

#include <bbilo/problem.hpp>
#include <bbilo/sampler.hpp>

#include <optional>
#include <span>
#include <string>
#include <vector>

namespace bbilo {

/// A family of distributions, written as expressions so that its derivatives come from the graph.
struct Family {
    std::string name;
    std::vector<std::string> arguments;

    /// Minus infinity or not a number outside the support, and where the arguments are not allowed.
    Expr (*log_density)(const Expr& x, std::span<const Expr> arguments);
    std::vector<Reading> (*readings)(std::span<const Expr> arguments);
    double (*draw)(std::span<const double> arguments, Random& random);

    /// Why a value can never be observed ("must be positive"), or nothing if it can.
    std::optional<std::string> (*refuses)(double x);
};

/// A family with its arguments, as in "normal(u, sigma)".
struct Distribution {
    const Family* family = nullptr;
    std::vector<Expr> arguments;
};

/// Reads a distribution. Arguments that are numbers are checked here.
Distribution parse_distribution(const Text& text, const Scope& scope, const std::string& what);

}  // namespace bbilo
