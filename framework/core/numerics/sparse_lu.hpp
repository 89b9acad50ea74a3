#pragma once

#include <memory>
#include <span>
#include <vector>

namespace bbilo {

/// Where a square sparse matrix may be other than zero, with an order of elimination. Threads may share it.
class SparsePattern {
public:
    /// The columns of each row, in any order and with repeats. The pattern must be symmetric.
    explicit SparsePattern(std::vector<std::vector<int>> rows);

    [[nodiscard]] int size() const { return static_cast<int>(starts_.size()) - 1; }
    [[nodiscard]] std::size_t entries() const { return columns_.size(); }

    /// The place among the values of an entry that is in the pattern.
    [[nodiscard]] std::size_t find(int row, int column) const;

    /// out += the matrix with these values, or its transpose, times `in`.
    void multiply(std::span<const double> values, std::span<const double> in, bool transposed,
                  std::span<double> out) const;

private:
    friend class SparseLu;
    std::vector<int> starts_{0};
    std::vector<int> columns_;
    std::vector<int> ranks_;  ///< By METIS's nested dissection, from 1
};

/// A sparse factorisation by MUMPS, which is LDL' where the matrix is symmetric. One thread uses it. MUMPS keeps state
/// of its own, so only one call into it runs at a time.
class SparseLu {
public:
    explicit SparseLu(std::shared_ptr<const SparsePattern> pattern);
    ~SparseLu();

    /// Takes a value for each entry of the pattern. False if the matrix is singular. Throws std::bad_alloc.
    bool factorise(std::span<const double> values);

    void solve(std::span<double> right, bool transposed);

    /// The floating-point operations of the last factorisation, and the numbers that it holds.
    [[nodiscard]] double operations() const;
    [[nodiscard]] double numbers() const;

private:
    struct Instance;
    std::shared_ptr<const SparsePattern> pattern_;
    std::unique_ptr<Instance> instance_;
};

}  // namespace bbilo
