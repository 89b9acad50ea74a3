#include <bbilo/network.hpp>

namespace {

void wire(bbilo::Circuit& circuit, std::size_t width, std::size_t depth) {
    auto hidden = bbilo::Circuit::input();
    for (std::size_t layer = 0; layer < depth; ++layer) hidden = circuit.activate(circuit.dense(hidden, width));
}

bbilo::Architecture mlp(bbilo::Settings& settings) {
    return {settings, 1, wire};
}

}  // namespace

BBILO_PLUGIN(architecture, "mlp", "Multilayer perceptron", mlp)
