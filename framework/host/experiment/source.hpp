#pragma once

#include "experiment/data.hpp"
#include "experiment/likelihood.hpp"

#include <map>
#include <optional>

namespace bbilo {

/// For a table of points to predict at. Its dates count as those of the data do.
TableOptions point_options(const Model& model, const std::string& by, std::span<const DataTable> data);

/// A data file as one `[[data]]` sees it: through its renamed columns and fixed coordinates.
class Source {
public:
    /// `by` names the column of the experiments, if there are any.
    Source(Settings settings, const Model& model, const std::string& by);

    [[nodiscard]] const std::vector<Likelihood>& likelihoods() const { return likelihoods_; }

    /// Along each coordinate, for the integral of a process.
    [[nodiscard]] std::optional<std::size_t> nodes() const { return nodes_; }

    /// What `at` says of every row: its experiment, or a constant's value.
    [[nodiscard]] const std::optional<std::string>& experiment() const { return experiment_; }
    [[nodiscard]] const std::map<std::string, double>& constants() const { return constants_; }
    [[nodiscard]] Place place() const { return settings_.place(); }

    /// The column that the spec means by a name. Two names never reach one column by accident.
    std::optional<std::size_t> find(const std::string& name);

    /// The same, but a missing column is an error; `way_out` ends its message.
    std::size_t column(const Text& name, std::string_view way_out = "");

    /// The same, for a column whose cells may be censored. Its `values` are then the limits.
    std::size_t observed_column(const Text& name);

    /// Throws if such a column has any, where it is not the one observed.
    void refuse_limits(std::size_t column) const;

    /// What the header calls a column, or would call it.
    [[nodiscard]] std::string heading(const std::string& name);

    /// A column's numbers, read once.
    const std::vector<double>& values(std::size_t column);

    /// The model's names, and the columns that an expression may use, with the table's indices. The observed column
    /// is left out, so that `u_x ~ normal(u_x, 1)` compares a column with a derivative.
    Scope scope(const Likelihood& likelihood);

    void note(const std::string& message) { settings_.note(message); }

    [[nodiscard]] const Table& table() const { return *table_; }
    [[nodiscard]] const Region& fixed() const { return fixed_; }

    DataTable release(std::vector<Statement> statements) &&;

private:
    void expect_columns(const std::string& by, TableOptions& options) const;
    void read_likelihoods();
    void read_fixed(Settings at, const std::string& by);

    Settings settings_;
    const Model& model_;
    std::map<std::string, Text> renamed_;
    std::vector<Likelihood> likelihoods_;
    std::optional<std::size_t> nodes_;
    Region fixed_;
    std::optional<std::string> experiment_;
    std::map<std::string, double> constants_;
    char decimal_ = 0;
    bool offered_ = false;
    std::optional<Table> table_;
    std::map<std::size_t, std::string> claims_;
    std::map<std::size_t, std::vector<double>> values_;
};

}  // namespace bbilo
