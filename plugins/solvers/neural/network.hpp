#pragma once

#include <bbilo/network.hpp>
#include <bbilo/problem.hpp>
#include <bbilo/tuning.hpp>

#include "neural/streams.hpp"
#include "numerics/dense.hpp"

#include <vector>

namespace bbilo {

/// Where a dense layer's numbers lie among a network's weights: one unit's weights after another, then the biases.
struct Layer {
    LayerShape shape;
    std::size_t first = 0;

    [[nodiscard]] std::size_t biases() const { return first + shape.inputs * shape.outputs; }
    [[nodiscard]] std::size_t end() const { return biases() + shape.outputs; }
};

/// A circuit with its output layer, its inputs and its weights.
struct Network {
    /// All weights are zero.
    Network(const Architecture::Wiring& wiring, std::size_t width, std::size_t depth, Activation activation,
            std::vector<Expr> inputs, std::size_t outputs);

    /// Glorot's variances, and larger weights where the inputs enter.
    void randomise(Random& random);

    /// Takes stored weights, which must be as many.
    void load(const std::vector<double>& stored);

    /// A layer's weights, one column a unit, and its biases.
    Eigen::Map<Matrix> matrix(std::size_t layer);
    [[nodiscard]] Eigen::Map<const Matrix> matrix(std::size_t layer) const;
    Eigen::Map<Vector> bias(std::size_t layer);
    [[nodiscard]] Eigen::Map<const Vector> bias(std::size_t layer) const;

    /// The width of the last hidden layer.
    [[nodiscard]] std::size_t features() const { return layers.back().shape.inputs; }

    Circuit circuit;
    Activation activation;
    std::vector<Expr> inputs;
    std::vector<Layer> layers;
    std::vector<double> weights;
};

/// The circuit, the activation and the weights; and the network that they make with some inputs.
State save_network(const Network& network);
Network load_network(const State& state, std::vector<Expr> inputs);

/// One stream of an expression, read at an offset. `directions` are the leaves that streams may differentiate in.
Expr stream_of(Expr e, const Stream& stream, const Offset& offset, std::span<const Symbol> directions = {});

/// The last hidden layer in float64, for inputs that depend on the coordinates alone.
class Features {
public:
    Features(const Network& network, const Points& points, const Offset& offset, Streams streams);

    /// At a range of the points: one row a point, and a block of columns for each stream.
    [[nodiscard]] Matrix at(Index first, Index count) const;

private:
    const Network& network_;
    Streams streams_;
    Matrix inputs_;
};

}  // namespace bbilo
