#pragma once

#include "bilo/head/slab.hpp"

namespace bbilo {

/// What the residuals say of one cell.
struct CellError {
    double size = 0;  ///< Roughly a relative error in the fields, counted by its importance
    Offset shares{};  ///< How much of it each axis is to blame for. They sum to one
    const Residual* worst = nullptr;
};

/// For a slab that has just been evaluated at `weights`.
std::vector<CellError> estimate_errors(const Slab& slab, std::span<const double> weights);
double total(std::span<const CellError> errors);

/// The cells of space: the leaves of a tree of bisections.
class Cells {
public:
    /// The domain must outlive it. Each cell shrinks to the domain's part of it, and one without any is dropped.
    Cells(const std::vector<Box>& roots, const Domain& domain);

    [[nodiscard]] std::size_t size() const { return leaves_.size(); }
    [[nodiscard]] std::vector<Box> boxes() const;

    /// Cuts each cell across every axis for which it has a position.
    void split(std::span<const Region> cuts);

    /// Joins each two halves that are both `smooth`.
    void merge(const std::vector<bool>& smooth);

private:
    struct Cell {
        Box box;
        std::shared_ptr<const Cell> parent;
    };

    void adopt(std::vector<Cell> leaves);

    const Domain& domain_;
    std::vector<Cell> leaves_;
};

}  // namespace bbilo
