#include "modes/early_data.hpp"

#include "expression/node.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// With fewer rows than this for each parameter, a fit is exact and an unknown noise shrinks to nothing.
constexpr std::size_t least_rows_a_parameter = 2;
constexpr int most_stages = 6;

Problem until(Problem problem, std::size_t time, double last) {
    for (Term& term : problem.terms) {
        const Expr counts(Symbol{Symbol::Kind::column, term.points.columns.size()});
        std::vector<double>& marks = term.points.columns.emplace_back();
        for (const double t : term.points.coordinates[time]) marks.push_back(t <= last ? 1 : 0);
        term.log_density = choose(counts, term.log_density, 0);
        for (Reading& reading : term.readings) reading.information = choose(counts, reading.information, 0);
    }
    return problem;
}

}  // namespace

std::vector<Problem> early_stages(const Problem& problem) {
    const auto time = problem.model.time();
    if (!time) return {};
    std::vector<double> times;
    for (const Term& term : problem.terms) {
        const auto& own = term.points.coordinates[*time];
        times.insert(times.end(), own.begin(), own.end());
    }
    std::ranges::sort(times);
    const std::size_t least = std::max<std::size_t>(4, least_rows_a_parameter * problem.parameters.size());
    std::vector<Problem> stages;
    double last = times.empty() ? 0 : times.front();
    for (int halvings = most_stages; halvings > 0; --halvings) {
        const std::size_t rows = times.size() >> halvings;
        if (rows < least || times[rows - 1] == last || times[rows - 1] == times.back()) continue;
        last = times[rows - 1];
        stages.push_back(until(problem, *time, last));
    }
    return stages;
}

}  // namespace bbilo
