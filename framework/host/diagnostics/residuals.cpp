#include "diagnostics/residuals.hpp"

#include "diagnostics/convergence.hpp"
#include "experiment/expectation.hpp"
#include "experiment/prediction.hpp"
#include "numerics/dense.hpp"
#include "numerics/sum.hpp"

#include <algorithm>
#include <map>

namespace bbilo {
namespace {

constexpr std::size_t replicates_wanted = 10'000;
constexpr std::size_t fewest_repeats = 8;
constexpr std::size_t most_repeats = 200;
constexpr double unlikely_tail = -3;  ///< In log probability
constexpr std::uint64_t replicate_stream = 0x726573;

/// `repeats` replicates of each row, row after row. The columns are the distribution's arguments, and then the value.
Points replicates(const Experiment& experiment, const Statement& statement, const Readers& readers,
                  std::span<const double> theta, std::size_t repeats, Random& random) {
    Replicator replicator(experiment.problem, statement, readers);
    replicator.update(theta);
    const std::size_t arguments = replicator.arguments().size();
    Points points{.count = statement.rows.size() * repeats};
    points.coordinates.assign(experiment.problem.model.coordinates().size(), std::vector<double>(points.count));
    points.columns.assign(arguments + 1, std::vector<double>(points.count));
    for (std::size_t i = 0; i < points.count; ++i) {
        for (std::size_t k = 0; k < arguments; ++k) points.columns[k][i] = replicator.arguments()[k][i / repeats];
        points.columns.back()[i] = replicator.draw(i / repeats, random);
    }
    return points;
}

std::vector<double> log_densities(const Problem& problem, const Family& family, const Points& replicated,
                                  std::span<const double> theta) {
    std::vector<Expr> columns;
    columns.reserve(replicated.columns.size());
    for (std::size_t k = 0; k < replicated.columns.size(); ++k) columns.emplace_back(Symbol{Symbol::Kind::column, k});
    Prediction prediction(problem, family.log_density(columns.back(), std::span(columns).first(columns.size() - 1)),
                          replicated, {});
    const auto values = prediction.at(theta);
    return {values.begin(), values.end()};
}

}  // namespace

Residuals::Residuals(const Experiment& experiment, const Statement& statement, const Posterior& posterior) {
    const Problem& problem = experiment.problem;
    const Points& points = problem.terms[statement.term].points;
    const std::size_t rows = points.count;
    const std::size_t repeats = std::clamp(replicates_wanted / rows, fewest_repeats, most_repeats);
    const std::span<const double> probed = posterior.probe_values();
    const Readers readers = readers_of(problem, probed);
    Random random(experiment.seed, replicate_stream, statement.term);
    const Points replicated = replicates(experiment, statement, readers, posterior.theta(), repeats, random);
    const std::vector<double> densities =
        log_densities(problem, *statement.distribution.family, replicated, posterior.theta());
    Prediction centre(problem, expectation(statement.distribution).centre, points, readers);
    std::ranges::copy(centre.at(posterior.theta()), std::back_inserter(fitted));

    double deficit = 0;
    double variance = 0;
    double greatest = 0;
    for (std::size_t row = 0; row < rows; ++row) {
        const auto own = std::span(densities).subspan(row * repeats, repeats);
        const double mean = mean_of(own);
        const double side = statement.sides ? points.columns[*statement.sides][row] : 0;
        const double density = posterior.log_likelihood(statement.term)[row];
        const double shortfall = side == 0 ? mean - density : std::max(0.0, unlikely_tail - density);
        deficit += shortfall;
        if (side == 0)
            variance += (const_view(own).array() - mean).square().sum() / (repeats - 1.0) * (1 + 1.0 / repeats);
        if (shortfall > greatest) std::tie(greatest, worst) = std::pair(shortfall, row);

        const auto values = const_view(std::span(replicated.columns.back()).subspan(row * repeats, repeats)).array();
        const double observed = points.columns.front()[row];
        // A censored row ties with every replicate beyond its limit.
        const auto below = side < 0 ? 0 : (values < observed).count();
        const auto above = side > 0 ? 0 : (values > observed).count();
        const double rank = below + random.uniform() * (repeats + 1.0 - below - above);
        scores.push_back(normal_quantile(rank / (repeats + 1.0)));
    }
    size = std::sqrt(std::max(0.0, 1 + 2 * deficit / rows));
    too_large = deficit > 5 * std::sqrt(variance) + 5 && size > 1.5;
}

Neighbours neighbours_along(const Statement& statement, const Points& points, std::span<const double> scores,
                            std::size_t axis) {
    const auto others = [&](std::size_t row) {
        Offset place{};
        for (std::size_t k = 0; k < points.coordinates.size(); ++k)
            place.at(k) = k == axis ? 0 : points.coordinates[k][row];
        return std::pair(statement.experiments[row], place);
    };
    // Rows at one point are sorted by value, so each such group counts once, by its mean.
    std::map<std::pair<std::pair<std::size_t, Offset>, double>, std::pair<double, double>> groups;
    for (std::size_t row = 0; row < points.count; ++row) {
        auto& [sum, count] = groups[{others(row), points.coordinates[axis][row]}];
        sum += scores[row];
        ++count;
    }
    const auto score = [](const auto& group) { return group.second.first / std::sqrt(group.second.second); };
    Neighbours found;
    double products = 0;
    double squares = 0;
    for (auto first = groups.begin(), second = std::next(first); second != groups.end(); ++first, ++second) {
        if (first->first.first != second->first.first) continue;
        products += score(*first) * score(*second);
        squares += (score(*first) * score(*first) + score(*second) * score(*second)) / 2;
        ++found.pairs;
    }
    if (squares > 0) found.correlation = products / squares;
    return found;
}

Misfit misfit_of(const Experiment& experiment, const Posterior& posterior) {
    constexpr std::size_t telling_pairs = 10;
    Misfit misfit;
    for (const Statement* statement : experiment.statements()) {
        if (statement->process || statement->rows.empty()) continue;
        const Residuals residuals(experiment, *statement, posterior);
        if (residuals.too_large) misfit.size = std::max(misfit.size, residuals.size);
        const Points& points = experiment.problem.terms[statement->term].points;
        for (std::size_t axis = 0; axis < points.coordinates.size(); ++axis) {
            const auto [correlation, pairs] = neighbours_along(*statement, points, residuals.scores, axis);
            if (pairs >= telling_pairs) misfit.correlation = std::max(misfit.correlation, correlation);
        }
    }
    return misfit;
}

}  // namespace bbilo
