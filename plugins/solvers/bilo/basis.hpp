#pragma once

#include "neural/axis.hpp"
#include "neural/collocation.hpp"
#include "neural/network.hpp"

#include <memory>
#include <vector>

namespace bbilo {

/// One sample of every feature at some points: a row a point. Heads share them between fields and between threads.
using Sheet = std::shared_ptr<const Matrix>;

/// Features that are stored as numbers: see stored.hpp.
using Stored = std::shared_ptr<const State>;

/// A network with frozen hidden layers, as the functions that its output layer combines: the constant, then the last
/// hidden layer's units. Head weights hold one such combination for each field, one after another.
struct Basis {
    Network network;
    Axes axes;

    /// Empty, or a lower triangle L: the features are then mixed by inverse(L'), which makes them nearly orthonormal.
    Matrix mix;

    Stored stored;  ///< What the network's inputs read, if they are stored features

    [[nodiscard]] Index size() const { return static_cast<Index>(network.features()) + 1; }

    /// A sheet for each sample; the field that a sample names makes no difference.
    [[nodiscard]] std::vector<Sheet> sheets(const Points& points, std::span<const Symbol> samples,
                                            std::size_t threads = 1) const;

    /// The same, with derivatives by central differences.
    [[nodiscard]] std::vector<Sheet> differenced_sheets(const Points& points, std::span<const Symbol> samples,
                                                        std::size_t threads) const;

    /// Sets `mix` from the derivatives that a block uses. Normal equations resolve seven digits of a basis, and with
    /// this first pass thirteen, which equations with fast growth need.
    void whiten(const Block& block);

    /// Head weights for the unmixed features, one column a field; and back.
    [[nodiscard]] Matrix unmixed(const Vector& weights) const;
    [[nodiscard]] Vector mixed(const Matrix& weights) const;
};

/// One field of a solved head as an expression of the coordinates, which has values but no derivatives.
Expr solution_of(std::shared_ptr<const Basis> basis, const Vector& weights, std::size_t field);

}  // namespace bbilo
