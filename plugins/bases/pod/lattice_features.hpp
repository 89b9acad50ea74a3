#pragma once

#include <bbilo/basis.hpp>

// Features on a model's lattice. "grid.times" are the nodes in time, between which each is a cubic. "grid.cells" are
// the cells where any is not zero: at each node the first "grid.counts" of them, or all if that is absent. A column of
// "grid.channels" holds a feature's values, cell by cell and then node by node, and after them its slopes likewise,
// each as the change over "grid.slope_span" of the whole time.
namespace bbilo {

using Stored = std::shared_ptr<const State>;

struct LatticeModes;

class LatticeFeatures {
public:
    LatticeFeatures(const Model& model, const Stored& stored);

    [[nodiscard]] std::vector<Expr> expressions() const;

    /// Appends a derivative of each feature in turn, at the points plus an offset.
    void append(const Points& points, const Offset& offset, const Order& order, std::vector<double>& values) const;

    /// About `count` centres of cells for an equation, and fewer at the `start`. They crowd where the features differ,
    /// and their weights make up for that. They lie at the nodes, where the features' slopes are exact, unless they are
    /// wanted `anywhere` in time, and then more of them lie elsewhere in space.
    [[nodiscard]] Quadrature collocation(bool start, double count, bool anywhere) const;

private:
    std::shared_ptr<const LatticeModes> modes_;
    std::vector<Expr> coordinates_;
};

}  // namespace bbilo
