#pragma once

#include "bilo/head/solved.hpp"
#include "bilo/reduction/reduced_head.hpp"

namespace bbilo {

/// A solution of the whole head, its derivatives along the posterior's spread, and the rows that it leaves.
struct Snapshot {
    /// Of a head that has just been solved.
    Snapshot(Head& head, const Laplace& laplace, Random& random);

    Vector theta;
    Vector weights;
    std::vector<Vector> changes;
    Vector rows;
};

/// Snapshots over the posterior.
class Snapshots {
public:
    /// The system has just been solved at the mode, which gave the first snapshot.
    Snapshots(ResidualSystem at_mode, Snapshot first);

    void add(Snapshot snapshot);

    /// Their principal directions, with the Jacobian along those at the mode: at points, or for `moments`.
    [[nodiscard]] std::pair<Reduction, SampledJacobian> principal_directions(bool moments) const;

private:
    [[nodiscard]] Matrix whitened(std::span<const Vector> columns) const;

    ResidualSystem at_mode_;
    Vector central_;                   ///< The rows at the mode
    std::vector<Vector> row_changes_;  ///< From those, for the first few snapshots
    std::vector<Vector> thetas_;
    std::vector<Vector> weights_;
    std::vector<Vector> changes_;
};

}  // namespace bbilo
