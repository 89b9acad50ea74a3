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
    Matrix directions;  ///< In theta, one a column
    Matrix changes;     ///< Of the weights along each
    Vector rows;
};

/// Snapshots over the posterior.
class Snapshots {
public:
    /// The system has just been solved at the mode, which gave the first snapshot.
    Snapshots(ResidualSystem at_mode, Snapshot first);

    void add(Snapshot snapshot);
    [[nodiscard]] std::span<const Snapshot> all() const { return all_; }

    /// The principal directions of the first `count`, with the Jacobian along those at the mode: at points, or for
    /// `moments`.
    [[nodiscard]] std::pair<Reduction, SampledJacobian> principal_directions(std::size_t count, bool moments) const;

    /// Columns of weights in the norm |L'c|, with L each slab's factor of J'J at the mode: that of the residuals and of
    /// the slab's first state.
    [[nodiscard]] Matrix whitened(Matrix columns) const;

private:
    ResidualSystem at_mode_;
    std::vector<Snapshot> all_;  ///< Only the first few keep their rows
};

}  // namespace bbilo
