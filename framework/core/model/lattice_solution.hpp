#pragma once

#include <span>

namespace bbilo {

/// What the reference solver's Forwards on a lattice also are: their last solution, cell by cell.
class LatticeSolution {
public:
    virtual ~LatticeSolution() = default;

    [[nodiscard]] virtual std::span<const double> theta() const = 0;

    /// Writes a field at every cell; or, with an `order` of 1, its derivative in time.
    virtual void read_whole(std::size_t field, double time, int order, std::span<double> values) = 0;
};

}  // namespace bbilo
