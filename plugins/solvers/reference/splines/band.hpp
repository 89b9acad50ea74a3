#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace bbilo::reference {

/// The first and the last column that a row can fill.
struct Extent {
    std::size_t first = 0;
    std::size_t last = 0;
};

/// A square matrix whose band varies from row to row, and its LU factors under partial pivoting. LAPACK's band routines
/// pay for the widest row in every row, and for a call to BLAS in every column, which is most of a narrow band's time.
class Band {
public:
    /// The rows must come in order of their first columns.
    explicit Band(std::span<const Extent> extents);

    void clear();

    /// A row, to be indexed by column.
    double* row(std::size_t r) { return entries_.data() + origins_[r]; }

    /// False if the matrix is singular or not finite.
    bool factorise();

    void solve(std::span<double> x) const;
    void solve_transposed(std::span<double> x) const;

    [[nodiscard]] std::size_t bytes() const { return sizeof(double) * (entries_.size() + lower_.size()); }

    /// The work of a factorisation and of a solve, in the units of Budget.
    [[nodiscard]] double factorisation_work() const;
    [[nodiscard]] double solve_work() const;

private:
    [[nodiscard]] const double* row(std::size_t r) const { return entries_.data() + origins_[r]; }
    bool equilibrate();
    bool eliminate(std::size_t column, std::size_t panel, std::size_t panel_end);
    void update_beyond(std::size_t panel);

    std::vector<Extent> extents_;
    std::vector<std::size_t> reach_;  ///< For each column, the end of the rows that can have an entry in it
    std::vector<std::size_t> origins_;
    std::vector<std::size_t> lower_starts_;
    std::vector<double> entries_;
    std::vector<double> lower_;  ///< The multipliers, column by column
    std::vector<double> row_scales_;
    std::vector<double> inverse_pivots_;
    std::vector<std::size_t> pivots_;
    std::vector<std::size_t> ends_;  ///< Of each row's entries, as fill moves them
};

}  // namespace bbilo::reference
