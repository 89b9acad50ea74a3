#include <bbilo/network.hpp>

namespace {

/// Each layer gives a gate Z that blends two encodings of the input: (1 - Z) U + Z V (Wang, Teng and Perdikaris, 2021).
void wire(bbilo::Circuit& circuit, std::size_t width, std::size_t depth) {
    const auto layer = [&](bbilo::Circuit::Wire in) { return circuit.activate(circuit.dense(in, width)); };
    const auto input = bbilo::Circuit::input();
    const auto u = layer(input);
    const auto gap = circuit.subtract(layer(input), u);
    auto hidden = input;
    for (std::size_t i = 0; i < depth; ++i) hidden = circuit.add(u, circuit.multiply(layer(hidden), gap));
}

bbilo::Architecture modified_mlp(bbilo::Settings& settings) {
    return {settings, 1, wire};
}

}  // namespace

BBILO_PLUGIN(architecture, "modified_mlp", "Perceptron whose layers gate two encodings of the input", modified_mlp)
