#pragma once

#include <bbilo/solver.hpp>

#include "expression/terms.hpp"

#include <vector>

namespace bbilo {

/// A tensor grid of cells. An axis with one break is fixed there, and counts as one cell.
struct CellGrid {
    [[nodiscard]] std::size_t panels(std::size_t axis) const {
        return std::max<std::size_t>(1, breaks[axis].size() - 1);
    }
    [[nodiscard]] std::size_t cells() const;
    [[nodiscard]] std::size_t dimensions() const;

    /// A cell's panel along an axis. The last axis changes fastest.
    [[nodiscard]] std::size_t panel(std::size_t cell, std::size_t axis) const;

    std::vector<std::vector<double>> breaks;
    std::vector<bool> hidden;  ///< The cells that count for nothing; empty for none
};

/// The integral of a capacity along its field, tabulated.
struct Potential {
    [[nodiscard]] double at(double field) const;

    std::vector<double> fields;
    std::vector<double> values;
};

/// One term's integral over each cell.
struct Entry {
    std::vector<double> cells;
    double size = 0;  ///< The sum of their sizes, or the flux's own size across the domain where that is more
};

/// Integrates over the last solution of a Forward, which was at theta.
class Ledger {
public:
    Ledger(const Problem& problem, Forward& forward, std::span<const double> theta)
        : problem_(problem), forward_(forward), theta_(theta) {}

    [[nodiscard]] std::vector<double> values(const Expr& expression, const Points& points) const;

    /// `fields` are rising values of the term's flux, between which its capacity is smooth.
    [[nodiscard]] Potential potential(const BalanceTerm& term, const std::vector<double>& fields) const;

    /// `potential` is empty for a term without a capacity.
    [[nodiscard]] Entry integrate(const BalanceTerm& term, const Potential& potential, const CellGrid& grid) const;

private:
    const Problem& problem_;
    Forward& forward_;
    std::span<const double> theta_;
};

}  // namespace bbilo
