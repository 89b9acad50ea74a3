#include "neural/bulk.hpp"

#include <algorithm>
#include <set>

namespace bbilo {

Bulk::Bulk(const Model& model, const Architecture& architecture, std::size_t width, std::size_t depth) {
    Circuit circuit(model.coordinates().size());
    architecture.wiring(circuit, width, depth);
    units = static_cast<double>(circuit.units());
    for (const Circuit::Step& step : circuit.steps()) {
        if (step.kind == Circuit::Step::Kind::dense) weights += (circuit.steps()[step.a].width + 1.0) * step.width;
    }
}

double Bulk::pass_bytes(double rows, double number) const {
    constexpr double bytes_a_row = 2000;  // Its inputs and outputs, and the graphs that make and read them
    return std::min(rows * units * number, most_activation_bytes) + rows * bytes_a_row;
}

double samples_a_point(const Model& model) {
    double count = 0;
    for (const Constraint& equation : model.equations()) {
        std::set<std::pair<Order, Offset>> samples;
        for (const Symbol& sample : symbols(equation.residual, Symbol::Kind::field))
            samples.emplace(sample.order, sample.offset);
        count += samples.size();
    }
    return count;
}

}  // namespace bbilo
