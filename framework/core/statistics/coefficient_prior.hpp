#pragma once

#include <bbilo/problem.hpp>

namespace bbilo {

/// A function's setting that is a number, or an expression in parameters that all experiments share.
Expr read_hyperparameter(const Text& text, const Problem& problem, const std::string& what);

/// The value of such an expression at the parameters' inits.
double at_inits(const Expr& e, const Problem& problem);

/// Normal coefficients about zero, whose sd may use the columns.
CoefficientPrior normal_coefficients(const Expr& sd, Points columns);

/// The settings `prior`, `lower` and `upper` of a function whose coefficients are its values.
class PriorOfValues {
public:
    explicit PriorOfValues(Settings& settings);

    /// Throws InputError for a prior that cannot be.
    [[nodiscard]] CoefficientPrior read(const Problem& problem, std::size_t count) const;

private:
    Text prior_;
    std::optional<Text> lower_;
    std::optional<Text> upper_;
};

}  // namespace bbilo
