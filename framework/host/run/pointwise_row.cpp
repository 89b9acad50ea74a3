#include "run/pointwise_row.hpp"

#include <algorithm>
#include <numeric>

namespace bbilo {

std::vector<std::size_t> file_order(const Statement& statement) {
    std::vector<std::size_t> order(statement.rows.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&](auto a, auto b) { return statement.rows[a] < statement.rows[b]; });
    return order;
}

PointwiseRow::PointwiseRow(const Experiment& experiment) {
    const Problem& problem = experiment.problem;
    const Readers readers = readers_of(problem, probed_);
    for (const Statement* statement : experiment.statements()) {
        Part& part = parts_.emplace_back();
        for (std::size_t term = statement->term; term <= statement->last_term(); ++term) {
            part.densities.emplace_back(problem, problem.terms[term].log_density, problem.terms[term].points, readers);
        }
        if (statement->process) continue;
        part.replicator.emplace(problem, *statement, readers);
        part.order = file_order(*statement);
    }
}

std::size_t PointwiseRow::width(const Experiment& experiment) {
    std::size_t total = 0;
    for (const Statement* statement : experiment.statements()) total += width(*statement);
    return total;
}

void PointwiseRow::append(std::span<const double> theta, std::span<const double> probed, Random& random,
                          std::vector<double>& rows) {
    probed_ = probed;
    for (Part& part : parts_) {
        if (part.replicator) {
            const auto densities = part.densities.front().at(theta);
            for (const std::size_t point : part.order) rows.push_back(densities[point]);
            part.replicator->update(theta);
            for (const std::size_t point : part.order) rows.push_back(part.replicator->draw(point, random));
        } else {
            double& total = rows.emplace_back();
            for (Prediction& density : part.densities) {
                const auto values = density.at(theta);
                total = std::accumulate(values.begin(), values.end(), total);
            }
        }
    }
}

}  // namespace bbilo
