// Whether the model fits the data. None of this is the solver's error, which the audit measures.
#include "diagnostics/findings.hpp"
#include "diagnostics/residuals.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <numbers>
#include <numeric>

namespace bbilo {
namespace {

/// The chance that a right model has a pattern reported, for each statement.
constexpr double false_alarms = 1e-3;

// With many rows a faint pattern is certain and harmless, so it must also be this strong, in sds of the residuals.
constexpr double least_mean = 0.3;
constexpr double least_correlation = 0.3;
constexpr std::size_t fewest_rows = 4;

/// Something that the rows can be grouped by, in order.
struct Variable {
    std::string name;
    std::vector<double> values;
    std::vector<std::string> labels;  ///< Of a column that the model does not read, whose values only number them
};

struct Pattern {
    double strength = 0;  ///< In standard errors
    std::string what;
};

/// The strongest pattern so far, and how many tests were made.
struct Scan {
    void test(double strength, bool matters, const std::function<std::string()>& what) {
        ++tests;
        if (matters && strength > strongest.strength + 1e-9) strongest = {strength, what()};
    }
    [[nodiscard]] bool significant() const {
        return tests > 0 &&
               static_cast<double>(tests) * std::erfc(strongest.strength / std::numbers::sqrt2) < false_alarms;
    }

    Pattern strongest;
    std::size_t tests = 0;
};

/// A column that no likelihood observes, and whose values repeat, such as a sensor's name.
std::optional<Variable> grouping(const DataTable& data, const Statement& statement, std::size_t column) {
    const Table& table = data.table;
    const auto is_this = [&](const std::string& name) { return !name.empty() && table.find(name) == column; };
    for (const Statement& other : data.statements) {
        if (std::ranges::any_of(other.columns, is_this) || std::ranges::any_of(other.coordinates, is_this)) return {};
    }
    Variable variable{table.names()[column]};
    std::map<std::string, double> numbers;
    for (const std::size_t row : statement.rows) {
        const auto [entry, fresh] = numbers.emplace(table.text(row, column), variable.labels.size());
        if (fresh) variable.labels.push_back(entry->first);
        if (fewest_rows * variable.labels.size() > statement.rows.size()) return {};
        variable.values.push_back(entry->second);
    }
    return variable;
}

std::vector<Variable> variables_of(const Problem& problem, const DataTable& data, const Statement& statement,
                                   const Residuals& residuals) {
    const Points& points = problem.terms[statement.term].points;
    std::vector<Variable> variables;
    for (const Coordinate& coordinate : problem.model.coordinates())
        variables.push_back({coordinate.name, points.coordinates[coordinate.index]});
    for (std::size_t k = 1; k < statement.columns.size(); ++k)
        variables.push_back({statement.columns[k], points.columns[k]});
    for (std::size_t column = 0; column < data.table.names().size(); ++column) {
        if (auto variable = grouping(data, statement, column)) variables.push_back(std::move(*variable));
    }
    if (std::ranges::all_of(residuals.fitted, [](double value) { return std::isfinite(value); }))
        variables.push_back({"the fitted value", residuals.fitted});
    return variables;
}

std::string range_words(const Variable& variable, double low, double high) {
    if (!variable.labels.empty())
        return fmt::format("{} is {}", variable.name, quote(variable.labels[static_cast<std::size_t>(low)]));
    return low == high ? fmt::format("{} = {:.4g}", variable.name, low)
                       : fmt::format("{} is from {:.4g} to {:.4g}", variable.name, low, high);
}

/// Tests the scores in runs of the variable's values against the rest, for every length that is a power of two.
void scan_windows(const Variable& variable, std::span<const double> scores, const std::array<const char*, 2>& signs,
                  Scan& scan) {
    std::map<double, std::pair<double, std::size_t>> groups;
    for (std::size_t row = 0; row < scores.size(); ++row) {
        auto& [sum, count] = groups[variable.values[row]];
        sum += scores[row];
        ++count;
    }
    std::vector<double> values;
    std::vector<double> sums{0};
    std::vector<std::size_t> counts{0};
    for (const auto& [value, group] : groups) {
        values.push_back(value);
        sums.push_back(sums.back() + group.first);
        counts.push_back(counts.back() + group.second);
    }
    const double overall = sums.back() / static_cast<double>(scores.size());
    for (std::size_t length = 1; length <= (variable.labels.empty() ? values.size() : 1); length *= 2) {
        const std::size_t stride = std::max<std::size_t>(1, length / 4);
        for (std::size_t next = 0; next + length < values.size() + stride; next += stride) {
            const std::size_t first = std::min(next, values.size() - length);
            const std::size_t rows = counts[first + length] - counts[first];
            if (rows < fewest_rows) continue;
            const double mean = (sums[first + length] - sums[first]) / static_cast<double>(rows);
            const double share = static_cast<double>(rows) / static_cast<double>(scores.size());
            const double contrast = share < 1 ? (mean - overall) / std::sqrt(1 - share) : mean;
            scan.test(std::abs(contrast) * std::sqrt(rows), std::abs(mean) >= least_mean, [&] {
                return fmt::format("in the {} where {}, the data {}", counted(rows, "row"),
                                   range_words(variable, values[first], values[first + length - 1]),
                                   signs.at(mean > 0 ? 1 : 0));
            });
        }
    }
}

/// The normal scores of the residuals' sizes.
std::vector<double> spread_scores(std::span<const double> scores) {
    std::vector<std::size_t> order(scores.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](std::size_t row) { return std::abs(scores[row]); });
    std::vector<double> spreads(scores.size());
    for (std::size_t rank = 0; rank < order.size(); ++rank)
        spreads[order[rank]] = normal_quantile((rank + 0.5) / static_cast<double>(order.size()));
    return spreads;
}

std::optional<Finding> pattern(const Problem& problem, const DataTable& data, const Statement& statement,
                               const Residuals& residuals) {
    const Term& term = problem.terms[statement.term];
    std::vector<double> scores = residuals.scores;
    const double size =
        std::sqrt(std::inner_product(scores.begin(), scores.end(), scores.begin(), 0.0) / scores.size());
    for (double& score : scores) score /= size;
    const std::vector<double> spreads = spread_scores(scores);

    Scan means;
    Scan sizes;
    for (const Variable& variable : variables_of(problem, data, statement, residuals)) {
        scan_windows(variable, scores, {"lie below the fit", "lie above the fit"}, means);
        scan_windows(variable, spreads, {"scatter less than elsewhere", "scatter more than elsewhere"}, sizes);
    }
    Scan runs;
    for (const Coordinate& coordinate : problem.model.coordinates()) {
        const Neighbours next = neighbours_along(statement, term.points, scores, coordinate.index);
        runs.test(next.correlation * std::sqrt(next.pairs), next.correlation >= least_correlation, [&] {
            return fmt::format("neighbours along {} have a correlation of {:.2f}", coordinate.name, next.correlation);
        });
    }
    for (const Scan* scan : {&means, &runs, &sizes}) {
        if (!scan->significant()) continue;
        return Finding{
            Finding::Severity::warning, "residual_pattern",
            fmt::format("The model does not fit {}, whose residuals have a pattern: {}. The posterior is then "
                        "too narrow, or off. {}.",
                        term.name, scan->strongest.what,
                        scan == &sizes ? "Let the noise vary in the likelihood"
                                       : "Look for what the equations or the conditions leave out")};
    }
    return {};
}

Finding large_residuals(const Term& term, const Place& worst, double size) {
    return {
        Finding::Severity::warning, "large_residuals",
        fmt::format("The model does not fit {}, whose residuals are about {:.1f} times the stated noise (the worst is "
                    "at {}:{}). The posterior is then too narrow, or off. Check the units and the equations, make "
                    "the noise a parameter, or use student_t for outliers.",
                    term.name, size, std::filesystem::path(worst.file).filename().string(), worst.line)};
}

}  // namespace

std::vector<Finding> residual_findings(const Experiment& experiment, const Posterior& posterior) {
    const Problem& problem = experiment.problem;
    std::vector<Finding> findings;
    for (const auto& data : experiment.data) {
        for (const auto& statement : data.statements) {
            if (statement.process || statement.rows.empty()) continue;
            const Residuals residuals(experiment, statement, posterior);
            if (residuals.too_large) {
                findings.push_back(large_residuals(problem.terms[statement.term],
                                                   data.table.place(statement.rows[residuals.worst]), residuals.size));
            }
            if (auto finding = pattern(problem, data, statement, residuals)) findings.push_back(std::move(*finding));
        }
    }
    return findings;
}

}  // namespace bbilo
