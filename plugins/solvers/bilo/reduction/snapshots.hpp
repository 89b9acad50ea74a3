#pragma once

#include "bilo/head/solved.hpp"
#include "bilo/reduction/reduced_head.hpp"

namespace bbilo {

/// Solutions of the whole head over the posterior, and their derivatives in theta.
class Snapshots {
public:
    /// `mode` has just been solved, and is the first snapshot. The approximation must outlive this.
    Snapshots(Head& mode, const Laplace& laplace, std::uint64_t seed);

    /// Adds the solution that a head has just found.
    void add(Head& head);

    /// Their principal directions, with the Jacobian along those at the mode.
    [[nodiscard]] std::pair<Reduction, SampledJacobian> principal_directions() const;

private:
    [[nodiscard]] Matrix whitened(std::span<const Vector> columns) const;

    ResidualSystem at_mode_;
    const Laplace& laplace_;
    Random random_;
    std::vector<Vector> thetas_;
    std::vector<Vector> weights_;
    std::vector<Vector> changes_;
};

}  // namespace bbilo
