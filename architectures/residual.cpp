#include <bbilo/network.hpp>

namespace {

/// Each layer after the first adds to what it was given (He et al., 2016).
void wire(bbilo::Circuit& circuit, std::size_t width, std::size_t depth) {
    auto hidden = circuit.activate(circuit.dense(bbilo::Circuit::input(), width));
    for (std::size_t layer = 1; layer < depth; ++layer) {
        hidden = circuit.add(hidden, circuit.activate(circuit.dense(hidden, width)));
    }
}

bbilo::Architecture residual(bbilo::Settings& settings) {
    return {settings, 2, wire};
}

}  // namespace

BBILO_PLUGIN(architecture, "residual", "Multilayer perceptron with skip connections", residual)
