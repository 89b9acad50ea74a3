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

    /// The ends of the support, and the log of the probability between two bounds within it. A discrete family has
    /// neither, and cannot be a prior.
    std::array<Expr, 2> (*support)(std::span<const Expr> arguments) = nullptr;
    Expr (*log_mass)(const Expr& lower, const Expr& upper, std::span<const Expr> arguments) = nullptr;

    std::size_t first_positive = 0;  ///< This argument and those after it must be above zero
    bool ordered = false;            ///< The first argument must be below the second

    /// The log of the probability of x or less, or of x or more. Without it, `log_mass` serves.
    Expr (*log_tail)(const Expr& x, bool above, std::span<const Expr> arguments) = nullptr;

    /// Arguments under which a draw is as good as zero.
    std::vector<double> vanishing;

    /// Roughly the mean and the sd of a draw's log or logit, or of the draw if its support is the whole line.
    std::array<Expr, 2> (*unbounded_moments)(std::span<const Expr> arguments) = nullptr;
};

std::span<const Family> families();

/// A family with its arguments, as in "normal(u, sigma)".
struct Distribution {
    const Family* family = nullptr;
    std::vector<Expr> arguments;
};

/// Why a family does not allow these arguments, or nothing if it does. Only those that are numbers are judged.
std::optional<std::string> objection(const Distribution& distribution);

/// Sets a term's density and readings. Its observations are column 0. Where some are censored, `sides` is the column
/// that is -1 for a row that is at most its value, 1 for one that is at least that, and else 0.
void state_likelihood(Term& term, const Distribution& distribution, std::optional<std::size_t> sides);

/// A prediction that has underflowed leaves the arguments undefined. In a row that is below a limit, this puts the
/// family's `vanishing` ones in their place.
Distribution allowing_underflow(Distribution distribution, std::size_t sides);

/// Reads a distribution. Arguments that are numbers are checked here.
Distribution parse_distribution(const Text& text, const Scope& scope, const std::string& what);

}  // namespace bbilo
