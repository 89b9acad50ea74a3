#pragma once

#include <bbilo/basis.hpp>

#include "numerics/dense.hpp"

namespace bbilo {

/// The bases of the slabs, in the order of time. Head weights run slab by slab, then piece by piece, then field by
/// field.
using Bases = std::vector<std::shared_ptr<const Basis>>;

/// The sparse map from head weights to one sample at some points: a dense block for each run of points in one piece.
struct FeatureMatrix {
    struct Entry {
        Index first = 0;
        Index count = 0;
        Index column = 0;
        FeatureBlock block;
    };

    [[nodiscard]] Eigen::Map<const Matrix> values(const Entry& entry) const {
        return {entry.block.values->data(), entry.count, width};
    }

    /// out = F weights, and out += F' values.
    void multiply(std::span<const double> weights, std::span<double> out) const;
    void add_transposed(std::span<const double> values, std::span<double> out) const;

    /// F times each column of `weights`: in all the rows, or in some rising ones where there is no `order`.
    [[nodiscard]] Matrix times(const ConstMatrixView& weights) const;
    [[nodiscard]] Matrix times(const ConstMatrixView& weights, std::span<const Index> rows) const;

    Index width = 0;
    std::vector<Entry> entries;
    std::vector<Index> order;  ///< The point that each row stands for; empty where they are in order
};

/// Finds the piece that holds a point. One on the border of two slabs belongs to the earlier.
class PieceFinder {
public:
    struct Place {
        const Basis* basis = nullptr;
        std::size_t piece = 0;
        std::size_t number = 0;  ///< Among the pieces of all slabs
    };

    /// The domain must outlive it.
    PieceFinder(Bases bases, const Domain& domain);

    [[nodiscard]] Place find(const Offset& point) const;

private:
    Bases bases_;
    const Domain* domain_;
    std::size_t time_;
    std::vector<std::size_t> firsts_{0};
};

/// A sample at points anywhere.
FeatureMatrix features_at(const Bases& bases, const Domain& domain, std::size_t fields, const Symbol& sample,
                          const Points& points);

/// As Basis::features, with derivatives by central differences.
std::vector<FeatureBlock> differenced_features(const Basis& basis, std::size_t piece, const Points& points,
                                               const Offset& offset, std::span<const Order> orders);

/// Some of the points, with their columns.
Points subset(const Points& points, std::span<const Index> kept);
void append(Points& points, const Points& more);

}  // namespace bbilo
