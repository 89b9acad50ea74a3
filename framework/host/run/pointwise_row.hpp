#pragma once

#include "experiment/experiment.hpp"
#include "experiment/prediction.hpp"

#include <optional>
#include <vector>

namespace bbilo {

/// The indices of a statement's points, in the order of its file's rows.
std::vector<std::size_t> file_order(const Statement& statement);

/// What one draw adds to the groups `log_likelihood` and `posterior_predictive`. Statement after statement, it holds
/// each row's log density and then a replicate of each row; for a process, just the whole log likelihood.
class PointwiseRow {
public:
    /// A run keeps at most this many such numbers, in each of two files: 160 MB. Where the rows are a lattice's cells
    /// it keeps 12 MB: they are many, and leaving out one of them at a time tests little.
    static double most_values(const Experiment& experiment) {
        return experiment.problem.model.on_lattice() ? 1.5e6 : 2e7;
    }

    explicit PointwiseRow(const Experiment& experiment);
    PointwiseRow(const PointwiseRow&) = delete;
    PointwiseRow& operator=(const PointwiseRow&) = delete;

    static std::size_t width(const Statement& statement) { return statement.process ? 1 : 2 * statement.rows.size(); }
    static std::size_t width(const Experiment& experiment);

    void append(std::span<const double> theta, std::span<const double> probed, Random& random,
                std::vector<double>& rows);

private:
    struct Part {
        std::vector<Prediction> densities;
        std::optional<Replicator> replicator;
        std::vector<std::size_t> order;
    };

    std::span<const double> probed_;
    std::vector<Part> parts_;
};

}  // namespace bbilo
