#pragma once

#include "neural/network.hpp"

#include <vector>

namespace bbilo {

/// Lays out, as one vector, the weights of a network that a rung moves. A layer gives its matrix, or the factors V and
/// U of its update U V, each one row after another; then its biases.
class Moving {
public:
    struct Part {
        Update update;
        std::size_t first = 0;
        std::size_t second = 0;  ///< Where U starts
        std::size_t biases = 0;
    };

    Moving(const Network& network, const Rung& rung);

    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] const std::vector<Part>& parts() const { return parts_; }

    /// The values at which the network is unchanged: U is zero, and V random.
    [[nodiscard]] std::vector<double> start(const Network& network, Random& random) const;

    /// The network with these values built in.
    [[nodiscard]] Network merged(Network network, std::span<const double> values) const;

private:
    std::vector<Part> parts_;
    std::size_t size_ = 0;
};

/// The rung that moves everything. Its vector is the network's own weights.
Rung every_weight();

}  // namespace bbilo
