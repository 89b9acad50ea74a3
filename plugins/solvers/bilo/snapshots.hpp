#pragma once

#include <bbilo/lattice.hpp>

#include "bilo/fit.hpp"

namespace bbilo {

/// A teacher's solutions on a model's lattice, from which features are made.
class LatticeSnapshots {
public:
    /// The teacher holds the solution at the mode, which is the first snapshot and decides the cells and the nodes in
    /// time. It must outlive this.
    LatticeSnapshots(const Problem& problem, Forward& teacher);

    /// Adds the teacher's present solution.
    void take();
    [[nodiscard]] std::size_t count() const { return numbers_.size() / length() / scales_.size(); }

    /// The head on features from the snapshots so far, solved at `theta`, which is the mode's.
    [[nodiscard]] Fit fit(const std::shared_ptr<const Recipe>& recipe, const std::vector<double>& theta) const;

private:
    [[nodiscard]] Forward::Reader reader(std::size_t field, const std::vector<double>& times, int order) const;
    [[nodiscard]] Matrix read(std::size_t field, const std::vector<double>& times, int order) const;
    [[nodiscard]] std::size_t length() const { return 2 * cells_.size() * times_.size(); }
    void keep_reached_cells();
    bool bisect_times(double tolerance);
    [[nodiscard]] Emphasis emphasis() const;

    Forward& teacher_;
    Lattice lattice_;
    Coordinate time_;
    std::vector<std::size_t> cells_;
    std::vector<double> times_;
    std::vector<double> scales_;            ///< Each field's root mean square over the domain, at the mode
    std::vector<Forward::Reader> readers_;  ///< Of each field's values, and then its slopes
    std::vector<double> numbers_;           ///< A column for each snapshot and field, relative to its scale
};

}  // namespace bbilo
