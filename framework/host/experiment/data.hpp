#pragma once

#include <bbilo/problem.hpp>

#include "statistics/distribution.hpp"
#include "text/table.hpp"

#include <optional>
#include <string>
#include <vector>

namespace bbilo {

/// A simulation takes its points from a table whose observed columns may be absent, and are never read.
enum class Purpose { inference, simulation };

/// `x ~ poisson_process(f)`. Its terms are log f at the rows, if there are any, and then minus the integral of f.
struct PointProcess {
    Expr intensity;
    Region region;  ///< The points scatter along the coordinates that it leaves free
};

/// One likelihood statement, and the term made of it.
struct Statement {
    Text text;
    std::size_t term = 0;

    /// The table's row for each point. Points are sorted by experiment and then by value, so the order of a file's rows
    /// changes no draw.
    std::vector<std::size_t> rows;
    std::vector<std::size_t> experiments;  ///< Of each point

    /// The header's name for each of the term's columns. The first is the observed one, unless this is a process.
    std::vector<std::string> columns;

    /// The header's name for each coordinate; empty where none is read.
    std::vector<std::string> coordinates;

    Distribution stated;               ///< As the user wrote it. It has no family for a process
    Distribution distribution;         ///< In the terms of the whole problem
    std::optional<std::size_t> sides;  ///< Where some rows are censored, the term's column that marks them
    std::optional<PointProcess> process;

    /// The last of its terms: for a process, the integral.
    [[nodiscard]] std::size_t last_term() const { return process && !rows.empty() ? term + 1 : term; }
};

/// One `[[data]]` of the spec.
struct DataTable {
    Table table;
    char decimal = 0;  ///< As the spec sets it
    std::vector<Statement> statements;
    bool offered = false;  ///< By the model, in place of a file
};

class Source;

/// Reads the statements of a `[[data]]`, and adds their terms to the problem, with points but no density yet.
/// `experiments` has that of each of the table's rows.
DataTable read_data(Source source, std::span<const std::size_t> experiments, Problem& problem, Purpose purpose);

}  // namespace bbilo
