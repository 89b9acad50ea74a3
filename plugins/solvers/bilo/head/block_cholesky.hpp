#pragma once

#include "numerics/dense.hpp"

#include <memory>

namespace bbilo {

/// A sparse symmetric matrix of square blocks, and its Cholesky factor L in their place. The blocks are large enough
/// for BLAS, which Eigen's sparse solvers do not use; CHOLMOD does, but under the GPL.
class BlockCholesky {
public:
    using Links = std::vector<std::pair<Index, Index>>;

    /// Of `nodes` blocks a side. Those off the diagonal are zero but for the `links`.
    BlockCholesky(Index nodes, Index size, const Links& links);

    void clear();

    /// Frees the numbers, so that copies are light.
    void forget() { values_.resize(0, 0); }

    /// Adds a' b at a row and a column of the whole matrix, or a' a on its diagonal, within one block.
    void add(Index row, const ConstMatrixView& a, Index column, const ConstMatrixView& b);
    void add(Index row, const ConstMatrixView& a);

    [[nodiscard]] Vector diagonal() const;
    void add_to_diagonal(const Vector& more);

    /// The lower triangle of a matrix of one block.
    [[nodiscard]] const Matrix& only_block() const { return values_; }

    /// False if the matrix is not positive definite, which leaves its numbers spoilt.
    bool factorise();

    /// Replace x by inverse(L L') x, by L' x, and by inverse(L') x.
    void solve(std::span<double> x) const;
    void multiply_transposed(MatrixView x) const;
    void solve_transposed(MatrixView x) const;

    /// The multiplications in a factorisation, and the numbers that it holds.
    [[nodiscard]] double operations() const { return pattern_->operations; }
    [[nodiscard]] double numbers() const { return 1.0 * size_ * size_ * pattern_->blocks; }

private:
    /// Each node has a strip of blocks side by side: its own, then one for each linked node that is eliminated later.
    struct Pattern {
        std::vector<Index> order;
        std::vector<Index> rank;
        std::vector<std::vector<Index>> later;  ///< In the order of elimination
        std::vector<Index> first;               ///< Of each node's strip, in blocks
        Index blocks = 0;
        double operations = 0;
    };

    [[nodiscard]] Index start(Index node, Index later) const;
    [[nodiscard]] Eigen::Map<const Matrix> block(Index node, Index k) const;

    Index size_;
    std::shared_ptr<const Pattern> pattern_;
    Matrix values_;
};

}  // namespace bbilo
