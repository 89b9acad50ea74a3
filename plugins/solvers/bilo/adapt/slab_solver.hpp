#pragma once

#include "bilo/adapt/adapt.hpp"
#include "bilo/adapt/cells.hpp"

namespace bbilo {

/// One theta's way through the slabs.
struct Lane {
    std::vector<double> theta;
    std::vector<Solution> slabs;
    int failures = 0;  ///< In the present slab
};

/// An attempt at a slab.
struct Trial {
    Slab slab;
    std::vector<Vector> solutions;      ///< For the lanes in order, as far as it has been tried
    std::vector<CellError> errors;      ///< The largest over those
    std::optional<std::size_t> failed;  ///< The lane at which Gauss-Newton did not converge
    FieldSizes sizes;                   ///< With this slab
};

/// The "solve" and "estimate" of the adaptive loop: solves slabs on given cells, with their rows scaled to the
/// solution.
class SlabSolver {
public:
    /// `level` is where a field starts that nothing gives a value.
    SlabSolver(const Request& request, double level, const Budget& budget);

    [[nodiscard]] const std::vector<Lane>& lanes() const { return lanes_; }
    [[nodiscard]] const FieldSizes& sizes() const { return sizes_; }

    /// The further lanes are tried only if the first is within the tolerance.
    Trial attempt(std::vector<Box> cells, double tolerance);
    void accept(Trial& trial);

    /// Counts a failure against a lane, and drops it after too many. True if it was dropped.
    bool blame(std::size_t lane, bool hopeless);

private:
    Vector first_guess(const std::shared_ptr<const Basis>& basis);
    [[nodiscard]] std::vector<double> scales(const FieldSizes& so_far) const;
    void enter(Slab& slab, const Lane& lane) const;
    bool minimise(Slab& slab, Vector& weights) const;
    void solve_first(Trial& trial);
    void solve_further(Trial& trial);

    const Request& request_;
    const Formulation& formulation_;
    Formulation rest_;
    const Budget& budget_;
    std::vector<Lane> lanes_;
    FieldSizes sizes_;
    double seed_;                     ///< The least share of its final spread at which a field starts
    std::optional<Solution> nearby_;  ///< The last good trial of this slab
};

}  // namespace bbilo
