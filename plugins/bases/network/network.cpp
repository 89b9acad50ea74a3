#include <bbilo/basis.hpp>

#include "neural/network.hpp"

namespace bbilo {
namespace {

/// Points go through the network this many at a time, which fits the cache.
constexpr Index batch = 64;

/// The constant, then the units of a trained network's last hidden layer, over the whole domain. The state's "mix" is
/// empty, or a lower triangle L: the features are then mixed by inverse(L'), which makes them nearly orthonormal.
class NetworkBasis final : public Basis {
public:
    explicit NetworkBasis(const BasisSource& source)
        : whole_{source.domain->bounds()}, network_(load_network(source.state, source.inputs)) {
        const auto& mix = source.state.at("mix");
        const auto size = static_cast<Index>(network_.features()) + 1;
        if (std::ssize(mix) == size * size) mix_ = const_view(mix).reshaped(size, size);
    }

    [[nodiscard]] const std::vector<Box>& pieces() const override { return whole_; }
    [[nodiscard]] std::size_t width() const override { return network_.features() + 1; }

    [[nodiscard]] State save() const override {
        State state = save_network(network_);
        state["mix"] = to_vector(mix_);
        return state;
    }

    [[nodiscard]] std::vector<FeatureBlock> features(std::size_t /*piece*/, const Points& points, const Offset& offset,
                                                     std::span<const Order> orders) const override {
        const Streams streams(orders);
        const Features hidden(network_, points, offset, streams);
        const auto count = static_cast<Index>(points.count);
        const auto units = static_cast<Index>(network_.features());
        std::vector<std::vector<double>> values(orders.size(), std::vector<double>(points.count * width()));
        for (Index first = 0; first < count; first += batch) {
            const Index rows = std::min(batch, count - first);
            const Matrix all = hidden.at(first, rows);
            for (std::size_t k = 0; k < orders.size(); ++k) {
                auto part = Eigen::Map<Matrix>(values[k].data(), count, units + 1).middleRows(first, rows);
                part.col(0).setConstant(orders[k] == Order{} ? 1 : 0);
                part.rightCols(units) = all.middleCols(streams.find({orders[k]}) * units, units);
                if (mix_.size() == 0) continue;
                Matrix turned = part.transpose();
                solve_triangular(mix_, Form::plain, turned);
                part = turned.transpose();
            }
        }
        std::vector<FeatureBlock> blocks;
        blocks.reserve(values.size());
        for (auto& own : values) blocks.push_back({std::make_shared<const std::vector<double>>(std::move(own))});
        return blocks;
    }

private:
    std::vector<Box> whole_;
    Network network_;
    Matrix mix_;
};

kinds::basis::Product network(Settings& /*settings*/) {
    return [](const BasisSource& source) { return std::make_unique<NetworkBasis>(source); };
}

}  // namespace
}  // namespace bbilo

BBILO_PLUGIN(basis, "last_layer", "The last hidden layer of the network that [network] describes", bbilo::network)
