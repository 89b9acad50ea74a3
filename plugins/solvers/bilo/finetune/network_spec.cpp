#include "bilo/finetune/network_spec.hpp"

#include "bilo/pod/pod_snapshots.hpp"
#include "neural/outputs.hpp"

#include <set>

namespace bbilo {

Network NetworkSpec::build(const Problem& problem, const Options& options, std::uint64_t seed) const {
    std::vector<Expr> inputs = coordinate_inputs(problem.model, axes, options.network.encoding, seed);
    if (!stored.empty()) {
        const std::vector<Expr> features = pod_basis(problem.model, axes, stored)->expressions();
        // Their root mean square is one, so their peaks are far larger than the other inputs.
        for (std::size_t k = 0; k < std::min<std::size_t>(features.size(), 6); ++k) inputs.push_back(0.2 * features[k]);
    }
    const std::vector<Symbol> directions = directions_of(problem.model);
    for (std::size_t j = 0; j < centres.size(); ++j) inputs.push_back((Expr(directions.at(j)) - centres[j]) / spans[j]);
    return {options.network.architecture.wiring, width, depth, activation, std::move(inputs),
            problem.model.fields().size()};
}

std::vector<Symbol> NetworkSpec::directions(const Model& model) const {
    std::vector<Symbol> all = directions_of(model);
    all.resize(centres.size());
    return all;
}

void NetworkSpec::save(State& state, const Network& network) const {
    state["network.shape"] = {static_cast<double>(width), static_cast<double>(depth), static_cast<double>(activation)};
    state["network.centres"] = centres;
    state["network.spans"] = spans;
    state["network.weights"] = network.weights;
    state.insert(stored.begin(), stored.end());
    save_axes(state, axes);
}

NetworkSpec NetworkSpec::load(const State& state, const Model& model) {
    const auto& shape = state.at("network.shape");
    return {static_cast<std::size_t>(shape.at(0)),
            static_cast<std::size_t>(shape.at(1)),
            static_cast<Activation>(shape.at(2)),
            load_axes(state, model),
            state.at("network.centres"),
            state.at("network.spans"),
            pod_in(state)};
}

std::vector<Symbol> directions_of(const Model& model) {
    std::set<Symbol> directions;
    for (const Constraint& constraint : constraints_of(model)) {
        for (const Symbol& symbol : symbols(constraint.residual)) {
            if (symbol.kind == Symbol::Kind::parameter || symbol.kind == Symbol::Kind::function) {
                directions.insert({symbol.kind, symbol.index});
            }
        }
    }
    return {directions.begin(), directions.end()};
}

}  // namespace bbilo
