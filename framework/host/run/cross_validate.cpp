#include "run/pointwise_row.hpp"
#include "run/results.hpp"

#include <boost/crc.hpp>

#include <algorithm>

namespace bbilo {

std::optional<CrossValidation> cross_validate(const Experiment& experiment, const Checkpoint& checkpoint,
                                              const Context& context) {
    if (!checkpoint.pointwise) return {};
    std::vector<std::pair<const Statement*, std::size_t>> statements;  // With where each starts in a draw's row
    std::size_t width = 0;
    for (const Statement* statement : experiment.statements()) {
        if (!statement->process) statements.emplace_back(statement, width);
        width += PointwiseRow::width(*statement);
    }
    std::ranges::stable_sort(statements, {}, [](const auto& entry) { return entry.first->columns.front(); });
    std::vector<std::size_t> places;
    boost::crc_32_type checksum;
    for (auto [statement, place] : statements) {
        for (const std::size_t point : file_order(*statement)) {
            checksum.process_bytes(&experiment.problem.terms[statement->term].points.columns.front()[point],
                                   sizeof(double));
            places.push_back(place++);
        }
    }
    if (places.size() < 2) return {};

    std::vector<LeftOut> rows(places.size());
    context.parallel(rows.size(), [&](std::size_t row) {
        context.breathe();
        std::vector<double> log_likelihoods;
        log_likelihoods.reserve(checkpoint.chains.size() * checkpoint.goal);
        for (const ChainRecord& chain : checkpoint.chains) {
            for (std::size_t i = places[row]; i < chain.pointwise.size(); i += width)
                log_likelihoods.push_back(chain.pointwise[i]);
        }
        rows[row] = leave_out(std::move(log_likelihoods));
    });
    CrossValidation result{.effective_parameters = 0, .observations = checksum.checksum()};
    for (const LeftOut& row : rows) {
        result.elpd.push_back(row.elpd);
        result.pareto_k.push_back(row.pareto_k);
        result.effective_parameters += row.within - row.elpd;
    }
    return std::isfinite(result.effective_parameters) ? std::optional(std::move(result)) : std::nullopt;
}

}  // namespace bbilo
