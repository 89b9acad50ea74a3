#include "grid_features.hpp"

#include "numerics/dense.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

constexpr Index reach = 8;

/// The weights of `reach` neighbouring nodes for one derivative at one place.
struct Stencil {
    Index first = 0;
    std::array<double, reach> weights{};
};

/// Differentiates each Lagrange polynomial by multiplying out its factors as Taylor series about the place.
Stencil stencil_at(double mapped, Index side, int order) {
    const double density = (side - 1) / 2.0;
    const double place = (mapped + 1) * density;
    Stencil stencil{std::clamp<Index>(static_cast<Index>(std::floor(place)) + 1 - reach / 2, 0, side - reach)};
    if (order >= reach) return stencil;
    for (Index node = 0; node < reach; ++node) {
        std::array<double, reach> series{1};
        double divisor = 1;
        for (Index other = 0; other < reach; ++other) {
            if (other == node) continue;
            const double distance = place - (stencil.first + other);
            for (int k = order; k > 0; --k) series[k] = distance * series[k] + k * density * series[k - 1];
            series[0] *= distance;
            divisor *= node - other;
        }
        stencil.weights[node] = series[order] / divisor;
    }
    return stencil;
}

/// One derivative of one channel, as a function of the mapped coordinates.
class Channel final : public Primitive {
public:
    Channel(std::shared_ptr<const Vector> values, Index side, const Order& order)
        : values_(std::move(values)), side_(side), order_(order) {}

    void evaluate(std::span<const double* const> arguments, std::span<double> values) const override {
        std::vector<Stencil> stencils(arguments.size());
        for (std::size_t i = 0; i < values.size(); ++i) {
            for (std::size_t a = 0; a < arguments.size(); ++a)
                stencils[a] = stencil_at(arguments[a][i], side_, order_[a]);
            values[i] = sum(stencils, 0);
        }
    }

    [[nodiscard]] Expr partial(std::size_t argument, std::span<const Expr> arguments) const override {
        Order raised = order_;
        ++raised[argument];
        return call(std::make_shared<Channel>(values_, side_, raised), {arguments.begin(), arguments.end()});
    }

private:
    /// Over the given axes, the later ones having fixed the slab.
    [[nodiscard]] double sum(std::span<const Stencil> stencils, Index slab) const {
        const Stencil& last = stencils.back();
        double total = 0;
        for (Index node = 0; node < reach; ++node) {
            const Index index = slab * side_ + last.first + node;
            total += last.weights[node] *
                     (stencils.size() == 1 ? (*values_)[index] : sum(stencils.first(stencils.size() - 1), index));
        }
        return total;
    }

    std::shared_ptr<const Vector> values_;
    Index side_;
    Order order_;
};

}  // namespace

std::vector<Expr> grid_features(const BasisSource& source) {
    const State& stored = source.state;
    const auto side = static_cast<Index>(stored.at("grid.side").at(0));
    if (side < reach) throw std::out_of_range("the stored grid is too small");
    const auto& numbers = stored.at("grid.channels");
    const Index nodes = std::lround(std::pow(side, source.inputs.size()));
    const Eigen::Map<const Matrix> channels(numbers.data(), nodes, std::ssize(numbers) / nodes);
    std::vector<Expr> inputs;
    inputs.reserve(channels.cols());
    for (Index k = 0; k < channels.cols(); ++k) {
        inputs.push_back(call(std::make_shared<Channel>(std::make_shared<const Vector>(channels.col(k)), side, Order{}),
                              source.inputs));
    }
    return inputs;
}

}  // namespace bbilo
