#include "diagnostics/findings.hpp"

#include "experiment/prediction.hpp"
#include "numerics/dense.hpp"

#include <fmt/core.h>

#include <algorithm>

// A posterior predictive check on the log likelihood, which suits every distribution, heavy-tailed ones too: the
// observations are set beside replicates drawn from the model.
namespace bbilo {
namespace {

constexpr std::size_t replicates_wanted = 1000;
constexpr std::uint64_t replicate_stream = 0x726573;

/// The log density of `repeats` replicates of each row, row after row.
std::vector<double> replicate_densities(const Experiment& experiment, const Statement& statement,
                                        const Posterior& posterior, std::size_t repeats) {
    const std::span<const double> probed = posterior.probe_values();
    Replicator replicator(experiment.problem, statement, readers_of(experiment.problem, probed));
    replicator.update(posterior.theta());
    const std::size_t arguments = replicator.arguments().size();

    Points points{.count = statement.rows.size() * repeats};
    points.coordinates.assign(experiment.problem.model.coordinates().size(), std::vector<double>(points.count));
    points.columns.assign(arguments + 1, std::vector<double>(points.count));
    Random random(experiment.seed, replicate_stream, statement.term);
    for (std::size_t i = 0; i < points.count; ++i) {
        for (std::size_t k = 0; k < arguments; ++k) points.columns[k][i] = replicator.arguments()[k][i / repeats];
        points.columns.back()[i] = replicator.draw(i / repeats, random);
    }
    std::vector<Expr> columns;
    for (std::size_t k = 0; k <= arguments; ++k) columns.emplace_back(Symbol{Symbol::Kind::column, k});
    const Expr density =
        statement.distribution.family->log_density(columns.back(), std::span(columns).first(arguments));
    Prediction prediction(experiment.problem, density, points, {});
    const auto values = prediction.at(posterior.theta());
    return {values.begin(), values.end()};
}

std::optional<Finding> check(const Experiment& experiment, const Table& table, const Statement& statement,
                             const Posterior& posterior) {
    const std::size_t rows = statement.rows.size();
    const std::size_t repeats = std::max<std::size_t>(2, replicates_wanted / rows);
    const std::vector<double> replicated = replicate_densities(experiment, statement, posterior, repeats);
    const std::span<const double> observed = posterior.log_likelihood(statement.term);

    double deficit = 0;
    double variance = 0;
    std::pair<double, std::size_t> worst;
    for (std::size_t row = 0; row < rows; ++row) {
        const auto own = const_view(std::span(replicated).subspan(row * repeats, repeats)).array();
        deficit += own.mean() - observed[row];
        variance += (own - own.mean()).square().sum() / (repeats - 1.0) * (1 + 1.0 / repeats);
        worst = std::max(worst, {own.mean() - observed[row], row});
    }
    // For normal errors, this is the root mean square of the residuals over the stated sd.
    const double ratio = std::sqrt(1 + 2 * deficit / rows);
    if (!(deficit > 5 * std::sqrt(variance) + 5 && ratio > 1.5)) return {};
    const Place place = table.place(statement.rows[worst.second]);
    return Finding{
        Finding::Severity::warning, "large_residuals",
        fmt::format("The residuals of {} are about {:.1f} times the stated noise (the worst is at {}:{}), so "
                    "the posterior is too narrow, or the model is wrong. Check the units and the "
                    "equations, make the noise a parameter, or use student_t for outliers.",
                    experiment.problem.terms[statement.term].name, ratio,
                    std::filesystem::path(place.file).filename().string(), place.line)};
}

}  // namespace

std::vector<Finding> residual_findings(const Experiment& experiment, const Posterior& posterior) {
    std::vector<Finding> findings;
    for (const auto& data : experiment.data) {
        for (const auto& statement : data.statements) {
            if (statement.process) continue;
            if (auto finding = check(experiment, data.table, statement, posterior)) findings.push_back(*finding);
        }
    }
    return findings;
}

}  // namespace bbilo
