#pragma once

#include "bilo/options/options.hpp"
#include "neural/axis.hpp"
#include "neural/network.hpp"

#include <vector>

namespace bbilo {

/// What was chosen for a network beyond the spec's own settings: enough to build it again, less its weights.
struct NetworkSpec {
    std::size_t width = 0;
    std::size_t depth = 1;
    Activation activation = Activation::tanh;
    Axes axes;

    /// Each direction of theta enters as (value - centre) / span. Both are empty for a network of the coordinates
    /// alone.
    std::vector<double> centres;
    std::vector<double> spans;

    State stored;  ///< A POD, whose leading features are inputs too

    [[nodiscard]] Network build(const Problem& problem, const Options& options, std::uint64_t seed) const;

    /// Those that are its inputs.
    [[nodiscard]] std::vector<Symbol> directions(const Model& model) const;

    /// With the network's weights.
    void save(State& state, const Network& network) const;
    static NetworkSpec load(const State& state, const Model& model);
};

/// The parameters that the model's constraints use, then its unknown functions.
std::vector<Symbol> directions_of(const Model& model);

}  // namespace bbilo
