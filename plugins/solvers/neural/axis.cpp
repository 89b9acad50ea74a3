#include "neural/axis.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

class InverseSinh final : public Primitive {
public:
    void evaluate(std::span<const double* const> arguments, std::span<double> values) const override {
        for (std::size_t i = 0; i < values.size(); ++i) values[i] = std::asinh(arguments[0][i]);
    }

    [[nodiscard]] Expr partial(std::size_t /*argument*/, std::span<const Expr> arguments) const override {
        return 1 / sqrt(1 + arguments[0] * arguments[0]);
    }
};

/// A cluster adds gain * (asinh((s - centre) / width) + origin) at the fraction s of the axis: from 0 to its share.
double origin(const Cluster& cluster) {
    return std::asinh(cluster.centre / cluster.width);
}

double gain(const Cluster& cluster) {
    return cluster.share / (std::asinh((1 - cluster.centre) / cluster.width) + origin(cluster));
}

}  // namespace

Axis::Axis(Coordinate coordinate, std::vector<Cluster> clusters)
    : coordinate_(std::move(coordinate)), clusters_(std::move(clusters)) {
    for (const Cluster& cluster : clusters_) linear_share_ -= cluster.share;
}

double Axis::map(double x) const {
    const double s = (x - coordinate_.lower) / coordinate_.length();
    double mapped = linear_share_ * s;
    for (const Cluster& c : clusters_) mapped += gain(c) * (std::asinh((s - c.centre) / c.width) + origin(c));
    return 2 * mapped - 1;
}

Expr Axis::expression() const {
    const Expr s = (Expr(coordinate_) - coordinate_.lower) / coordinate_.length();
    Expr mapped = linear_share_ * s;
    for (const Cluster& c : clusters_) {
        mapped = mapped + gain(c) * (call(std::make_shared<InverseSinh>(), {(s - c.centre) / c.width}) + origin(c));
    }
    return 2 * mapped - 1;
}

double Axis::stretch(double x) const {
    const double s = (x - coordinate_.lower) / coordinate_.length();
    double slope = linear_share_;
    for (const Cluster& c : clusters_) slope += gain(c) / std::hypot(s - c.centre, c.width);
    return slope;
}

double Axis::unmap(double mapped) const {
    if (clusters_.empty()) return coordinate_.lower + coordinate_.length() * (mapped + 1) / 2;
    double below = coordinate_.lower;
    double above = coordinate_.upper;
    for (int halving = 0; halving < 48; ++halving) {
        const double middle = (below + above) / 2;
        (map(middle) < mapped ? below : above) = middle;
    }
    return (below + above) / 2;
}

Axes linear_axes(const Model& model) {
    Axes axes;
    for (const Coordinate& coordinate : model.coordinates()) axes.emplace_back(coordinate);
    return axes;
}

void save_axes(State& state, const Axes& axes) {
    auto& clusters = state["network.clusters"];
    for (const Axis& axis : axes) {
        for (const Cluster& c : axis.clusters()) {
            clusters.insert(clusters.end(), {static_cast<double>(axis.coordinate().index), c.centre, c.width, c.share});
        }
    }
}

Axes load_axes(const State& state, const Model& model) {
    const auto& numbers = state.at("network.clusters");
    Axes axes;
    for (const Coordinate& coordinate : model.coordinates()) {
        std::vector<Cluster> clusters;
        for (std::size_t i = 0; i + 3 < numbers.size(); i += 4) {
            if (numbers[i] == coordinate.index) clusters.push_back({numbers[i + 1], numbers[i + 2], numbers[i + 3]});
        }
        axes.emplace_back(coordinate, clusters);
    }
    return axes;
}

std::vector<Expr> coordinate_inputs(const Model& model, const Axes& axes, const Encoding& encoding,
                                    std::uint64_t seed) {
    std::vector<Expr> inputs;
    for (const Axis& axis : axes) {
        const Coordinate& own = axis.coordinate();
        inputs.push_back(axis.expression());
        // On a lattice a field keeps its value beyond the outermost centres.
        if (own.cells > 0)
            inputs.back() = min(max(inputs.back(), axis.map(own.centre(0))), axis.map(own.centre(own.cells - 1)));
    }
    if (encoding) {
        Random random(seed);
        inputs = encoding(inputs, random);
    }
    for (const Interface& interface : model.interfaces()) {
        const Axis& axis = axes[interface.coordinate];
        inputs.push_back(abs(axis.expression() - axis.map(interface.position)));
    }
    return inputs;
}

}  // namespace bbilo
