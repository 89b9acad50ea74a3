#include "neural/moving.hpp"

#include <cmath>

namespace bbilo {

Moving::Moving(const Network& network, const Rung& rung) {
    for (const Layer& layer : network.layers) {
        Part part{rung.update(layer.shape), size_};
        const std::size_t inputs = layer.shape.inputs;
        const std::size_t outputs = layer.shape.outputs;
        if (part.update.kind == Update::Kind::dense) size_ += inputs * outputs;
        if (part.update.kind == Update::Kind::low_rank) size_ += part.update.rank * (inputs + outputs);
        part.second = part.first + part.update.rank * inputs;
        part.biases = size_;
        if (part.update.bias) size_ += outputs;
        parts_.push_back(part);
    }
}

std::vector<double> Moving::start(const Network& network, Random& random) const {
    std::vector<double> values(size_);
    for (std::size_t i = 0; i < parts_.size(); ++i) {
        const Part& part = parts_[i];
        if (part.update.kind == Update::Kind::dense)
            std::ranges::copy(network.matrix(i).reshaped(), &values[part.first]);
        if (part.update.bias) std::ranges::copy(network.bias(i), &values[part.biases]);
        if (part.update.kind != Update::Kind::low_rank) continue;
        const double sd = 1 / std::sqrt(network.layers[i].shape.inputs);
        for (std::size_t k = part.first; k < part.second; ++k) values[k] = sd * random.normal();
    }
    return values;
}

Network Moving::merged(Network network, std::span<const double> values) const {
    for (std::size_t i = 0; i < parts_.size(); ++i) {
        const Part& part = parts_[i];
        auto matrix = network.matrix(i);
        if (part.update.kind == Update::Kind::dense) std::copy_n(&values[part.first], matrix.size(), matrix.data());
        if (part.update.bias) std::copy_n(&values[part.biases], matrix.cols(), network.bias(i).data());
        if (part.update.kind != Update::Kind::low_rank) continue;
        const auto rank = static_cast<Index>(part.update.rank);
        matrix += product(Eigen::Map<const Matrix>(&values[part.first], matrix.rows(), rank),
                          Eigen::Map<const Matrix>(&values[part.second], rank, matrix.cols()));
    }
    return network;
}

Rung every_weight() {
    return {"full", [](const LayerShape&) { return Update{.kind = Update::Kind::dense, .bias = true}; }};
}

}  // namespace bbilo
