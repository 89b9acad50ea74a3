#pragma once

#include <bbilo/figure.hpp>
#include <bbilo/solver.hpp>

#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace bbilo {

/// The posterior of a finished run, as a model sees it when it makes its own outputs and panels.
class Results {
public:
    virtual ~Results() = default;

    /// The value that the likelihood expects of an observed column, if that depends on no other column.
    [[nodiscard]] virtual std::optional<Expr> expected(const std::string& column) const = 0;

    /// An expression at the posterior's mode. Empty if the equations could not be solved there.
    virtual std::vector<double> at_mode(const Expr& expression, const Points& points) = 0;

    /// Shows `use` an expression at up to `most` draws, spread over the run, and returns how many. A report that is
    /// short of time gives fewer.
    virtual std::size_t at_draws(const Expr& expression, const Points& points, std::size_t most,
                                 const std::function<void(std::span<const double>)>& use) = 0;

    /// Whether any likelihood observes a column of this name.
    [[nodiscard]] virtual bool observes(const std::string& column) const { return expected(column).has_value(); }
};

/// What a model adds to a run folder.
struct Deliverables {
    std::map<std::string, std::string> files;  ///< The bytes of each, by a plain name. They go in `outputs/`
    std::map<std::string, double> scores;      ///< They go in the summary
    std::vector<Finding> findings;             ///< They join the run's, and count toward its verdict
};

/// What a model adds to the report.
struct Panels {
    std::vector<report::Figure> figures;
};

}  // namespace bbilo
