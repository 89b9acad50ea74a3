#pragma once

#include <memory>
#include <span>
#include <vector>

namespace bbilo {

class SmallCholesky;

/// Where a square sparse matrix may be other than zero, with an order of elimination. Threads may share it.
class SparsePattern {
public:
    /// The columns of each row, in any order and with repeats. The pattern must be symmetric.
    explicit SparsePattern(std::vector<std::vector<int>> rows);

    [[nodiscard]] int size() const { return static_cast<int>(starts_.size()) - 1; }
    [[nodiscard]] std::size_t entries() const { return columns_.size(); }

    /// Adds some entries of a row to a matrix's values. Their columns must rise, and be in the pattern.
    void add(int row, std::span<const int> columns, std::span<const double> entries, std::span<double> values) const;

private:
    friend class SparseLu;
    friend class SparseMatrix;
    std::vector<int> starts_{0};
    std::vector<int> columns_;
    std::vector<int> ranks_;  ///< By METIS's nested dissection, from 1
};

/// The entries of a matrix that are not zero, row by row.
class SparseMatrix {
public:
    /// From a value for each entry of a pattern.
    SparseMatrix(const SparsePattern& pattern, std::span<const double> values);

    [[nodiscard]] std::size_t entries() const { return values_.size(); }

    /// out += factor times the matrix, or its transpose, times `in`.
    void multiply(double factor, std::span<const double> in, bool transposed, std::span<double> out) const;

    /// Adds a multiple of it to values on the pattern that it was made from.
    void add_to(double factor, const SparsePattern& pattern, std::span<double> values) const;

private:
    std::vector<int> starts_{0};
    std::vector<int> columns_;
    std::vector<double> values_;
};

/// A sparse factorisation by MUMPS, which is LDL' where the matrix is symmetric. One thread uses it. MUMPS keeps state
/// of its own, so only one call into it runs at a time. A small definite matrix goes to a SmallCholesky instead.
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
    std::unique_ptr<SmallCholesky> small_;
    bool is_small_ = false;  ///< That holds the last factorisation
};

}  // namespace bbilo
