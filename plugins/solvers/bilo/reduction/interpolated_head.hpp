#pragma once

#include "bilo/reduction/snapshots.hpp"

// Where few unknowns enter the equations, the local operator can reach over the whole posterior: its weights are then
// polynomials in theta, fitted to Conditions 1 and 2 at the snapshots. Nothing is solved at a step, so a front or a
// shift in phase can trap no Gauss-Newton. What the highest degree adds is the excess.
namespace bbilo {

std::unique_ptr<ReducedHead> interpolated_head(const Reduction& reduction);

/// The entries of theta on which the solution depends.
std::vector<Index> entries_in_model(const Problem& problem);

/// Fits polynomials to some snapshots by least squares.
class Regression {
public:
    /// It uses the first `count` snapshots.
    Regression(const Problem& problem, const Snapshots& snapshots, std::size_t count);

    /// The highest that they determine with room to spare.
    [[nodiscard]] int highest_degree() const;

    /// With every direction in use.
    [[nodiscard]] Reduction fit(int degree) const;

    /// Of a fit, in the units of Budget.
    [[nodiscard]] double work() const;

private:
    [[nodiscard]] Chart chart(Vector floors) const;

    /// A row for each column of `changes_`.
    [[nodiscard]] Matrix design(Polynomials& polynomials) const;

    std::span<const Snapshot> snapshots_;
    std::vector<Index> entries_;
    Matrix changes_;  ///< For each snapshot its weights less the mode's, and then its derivatives
    Matrix root_;  ///< Its columns have the inner products of the changes in J'J, and it has no more rows than columns
    Chart chart_;
};

/// The same with only the first `rank` directions.
Reduction truncated(Reduction interpolated, Index rank);

}  // namespace bbilo
