#include "neural/bulk.hpp"

#include <set>

namespace bbilo {

Bulk::Bulk(const Model& model, const Architecture& architecture, std::size_t width, std::size_t depth) {
    Circuit circuit(model.coordinates().size());
    architecture.wiring(circuit, width, depth);
    for (const Circuit::Step& step : circuit.steps()) {
        units += step.width;
        if (step.kind == Circuit::Step::Kind::dense) weights += (circuit.steps()[step.a].width + 1.0) * step.width;
    }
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
