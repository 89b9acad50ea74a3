#include "neural/network.hpp"

#include <cmath>

namespace bbilo {

using Kind = Circuit::Step::Kind;

Network::Network(const Architecture::Wiring& wiring, std::size_t width, std::size_t depth, Activation activation,
                 std::vector<Expr> inputs, std::size_t outputs)
    : circuit(inputs.size()), activation(activation), inputs(std::move(inputs)) {
    wiring(circuit, width, depth);
    circuit.dense(circuit.steps().size() - 1, outputs);
    for (const auto& step : circuit.steps()) {
        if (step.kind != Kind::dense) continue;
        layers.push_back({{circuit.steps()[step.a].width, step.width}, layers.empty() ? 0 : layers.back().end()});
    }
    layers.back().shape.last = true;
    weights.resize(layers.back().end());
}

void Network::randomise(Random& random) {
    std::size_t layer = 0;
    for (const auto& step : circuit.steps()) {
        if (step.kind != Kind::dense) continue;
        const LayerShape& shape = layers[layer].shape;
        const bool entry = step.a == Circuit::input();
        const double sd = entry ? 2 / std::sqrt(shape.inputs) : std::sqrt(2.0 / (shape.inputs + shape.outputs));
        for (double& weight : matrix(layer).reshaped()) weight = (shape.last ? 0.1 : 1) * sd * random.normal();
        for (double& offset : bias(layer)) offset = entry ? random.normal() : 0;
        ++layer;
    }
}

void Network::load(const std::vector<double>& stored) {
    if (stored.size() != weights.size()) throw std::out_of_range("the stored weights do not fit the spec's network");
    weights = stored;
}

Eigen::Map<Matrix> Network::matrix(std::size_t layer) {
    const auto& [shape, first] = layers[layer];
    return {weights.data() + first, static_cast<Index>(shape.inputs), static_cast<Index>(shape.outputs)};
}

Eigen::Map<const Matrix> Network::matrix(std::size_t layer) const {
    const auto& [shape, first] = layers[layer];
    return {weights.data() + first, static_cast<Index>(shape.inputs), static_cast<Index>(shape.outputs)};
}

Eigen::Map<Vector> Network::bias(std::size_t layer) {
    return view({weights.data() + layers[layer].biases(), layers[layer].shape.outputs});
}

Eigen::Map<const Vector> Network::bias(std::size_t layer) const {
    return const_view({weights.data() + layers[layer].biases(), layers[layer].shape.outputs});
}

State save_network(const Network& network) {
    State state{{"network.weights", network.weights},
                {"network.activation", {static_cast<double>(network.activation)}}};
    auto& steps = state["network.circuit"];
    for (const auto& [kind, a, b, width] : network.circuit.steps())
        steps.insert(steps.end(), {static_cast<double>(kind), 1.0 * a, 1.0 * b, 1.0 * width});
    return state;
}

Network load_network(const State& state, std::vector<Expr> inputs) {
    const auto& numbers = state.at("network.circuit");
    const std::vector<std::size_t> steps(numbers.begin(), numbers.end());
    // The first step is the input, and the last the output layer.
    const auto wiring = [&](Circuit& circuit, std::size_t /*width*/, std::size_t /*depth*/) {
        for (std::size_t i = 4; i + 4 < steps.size(); i += 4) {
            const auto kind = static_cast<Kind>(steps[i]);
            if (kind == Kind::dense) circuit.dense(steps[i + 1], steps[i + 3]);
            if (kind == Kind::activate) circuit.activate(steps[i + 1]);
            if (kind == Kind::add) circuit.add(steps[i + 1], steps[i + 2]);
            if (kind == Kind::subtract) circuit.subtract(steps[i + 1], steps[i + 2]);
            if (kind == Kind::multiply) circuit.multiply(steps[i + 1], steps[i + 2]);
        }
    };
    const auto activation = static_cast<Activation>(state.at("network.activation").at(0));
    Network network(wiring, 0, 0, activation, std::move(inputs), steps.back());
    network.load(state.at("network.weights"));
    return network;
}

Expr stream_of(Expr e, const Stream& stream, const Offset& offset, std::span<const Symbol> directions) {
    if (stream.direction) e = partial(e, directions[*stream.direction]);
    for (std::size_t axis = 0; axis < max_coordinates; ++axis) {
        const Expr coordinate(Symbol{Symbol::Kind::coordinate, axis});
        for (int k = 0; k < stream.order[axis]; ++k) e = diff(e, coordinate);
        if (offset[axis] != 0) e = shift(e, coordinate, offset[axis]);
    }
    return e;
}

Features::Features(const Network& network, const Points& points, const Offset& offset, Streams streams)
    : network_(network), streams_(std::move(streams)), inputs_(points.count, streams_.size() * network.inputs.size()) {
    const Problem none;
    Index column = 0;
    for (std::size_t stream = 0; stream < streams_.size(); ++stream) {
        for (const Expr& input : network.inputs) {
            const Expr e = stream_of(input, streams_[stream], offset);
            if (const auto constant = e.constant()) {
                inputs_.col(column++).setConstant(*constant);
                continue;
            }
            Pointwise values(none, e, points);
            values.set_theta({});
            values.evaluate();
            inputs_.col(column++) = const_view(values.values());
        }
    }
}

Matrix Features::at(Index first, Index count) const {
    const auto& steps = network_.circuit.steps();
    const auto streams = static_cast<Index>(streams_.size());
    std::vector<Matrix> wires{inputs_.middleRows(first, count)};
    std::size_t layer = 0;
    for (std::size_t i = 1; i + 1 < steps.size(); ++i) {
        const auto width = static_cast<Index>(steps[i].width);
        const Matrix& a = wires[steps[i].a];
        const Matrix& b = wires[steps[i].b];
        Matrix out(count, streams * width);
        if (steps[i].kind == Kind::dense) {
            const Index inputs = a.cols() / streams;
            for (Index s = 0; s < streams; ++s) {
                multiply(a.middleCols(s * inputs, inputs), Form::plain, network_.matrix(layer), Form::plain,
                         out.middleCols(s * width, width));
            }
            out.leftCols(width).rowwise() += network_.bias(layer++).transpose();
        }
        if (steps[i].kind == Kind::activate)
            streams_.activate(network_.activation, a.data(), out.data(), count * width);
        if (steps[i].kind == Kind::multiply) streams_.multiply(a.data(), b.data(), out.data(), count * width);
        if (steps[i].kind == Kind::add) out = a + b;
        if (steps[i].kind == Kind::subtract) out = a - b;
        wires.push_back(std::move(out));
    }
    return std::move(wires.back());
}

}  // namespace bbilo
