#pragma once

#include <bbilo/lattice.hpp>

#include "model/lattice_solution.hpp"
#include "numerics/dense.hpp"

#include <cstdint>

// Solutions on a lattice, kept only where they have reached. Most of a brain never sees its tumour.
namespace bbilo {

/// Slopes are stored as the change over this share of the time span, which weighs them like the values.
inline constexpr double slope_span = 0.125;

/// Cells in the order in which they are reached, and how many of them have been by each node in time.
struct Reach {
    [[nodiscard]] std::size_t values() const;

    std::vector<std::uint32_t> cells;
    std::vector<std::size_t> counts;
};

/// One solution at some nodes in time.
struct ReachedCells {
    /// Each field is divided by its scale.
    ReachedCells(LatticeSolution& solution, std::size_t cells, std::span<const double> times,
                 std::span<const double> scales);

    std::vector<double> theta;
    Reach reach;
    std::vector<std::array<Matrix, 2>> nodes;  ///< The values and the slopes at each, with a column for each field
};

/// Several solutions as one matrix, with a column for each solution and field. Its rows are the values, cell by cell
/// and then node by node, and after them the slopes likewise. It is never formed whole.
class SnapshotMatrix {
public:
    /// The solutions must outlive it.
    SnapshotMatrix(std::span<const ReachedCells> solutions, std::size_t cells);

    [[nodiscard]] const Reach& reach() const { return reach_; }

    /// About `most` of its rows, evenly spaced.
    [[nodiscard]] Matrix sample(std::size_t most) const;

    /// Its product with `mixture`, column by column.
    [[nodiscard]] std::vector<double> times(const ConstMatrixView& mixture) const;

private:
    [[nodiscard]] Matrix block(std::size_t order, std::size_t node, std::size_t stride) const;

    std::span<const ReachedCells> solutions_;
    Reach reach_;
    std::vector<std::uint32_t> slots_;  ///< Each cell's place in the reach
};

}  // namespace bbilo
