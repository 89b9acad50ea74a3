#include "bilo/finetune/growth.hpp"

#include "bilo/finetune/selection.hpp"
#include "bilo/options/thresholds.hpp"

#include <numbers>
#include <set>

namespace bbilo {
namespace {

using Band = std::array<double, max_coordinates>;

void one_layer(Circuit& circuit, std::size_t width, std::size_t /*depth*/) {
    circuit.activate(circuit.dense(Circuit::input(), width));
}

/// The highest frequency along each mapped axis for a network of some width: about where that many sines are complete.
/// The axes share it as the units so far have asked.
Band band_for(std::size_t width, std::size_t coordinates, const Network* network) {
    Band band{};
    double mean = 0;
    for (std::size_t a = 0; a < coordinates; ++a) {
        band[a] = 1;
        if (network != nullptr && network->inputs.size() < coordinates + 3) {
            const auto frequencies = network->matrix(0).row(a);
            band[a] = 1 + frequencies.tail(frequencies.size() / 3).norm() / std::sqrt(frequencies.size() / 3);
        }
        mean += std::log(band[a]) / coordinates;
    }
    const double reach = (coordinates == 1 ? 1.1 : 1.5) * std::pow(width, 1.0 / coordinates);
    for (std::size_t a = 0; a < coordinates; ++a) band[a] = reach * std::clamp(band[a] / std::exp(mean), 0.33, 3.0);
    return band;
}

/// Enough points for the products of any two units to be integrated well.
Resolution resolution_for(const FitOptions& fitting, const Band& band, std::size_t width, const Resolution& before) {
    const Options& options = fitting.options;
    const std::size_t coordinates = fitting.axes().size();
    Resolution resolution{.interior = 4.0 * width + 300};
    for (std::size_t a = 0; a < coordinates; ++a) {
        const double count = coordinates == 1 ? 2.5 * width + 16 : 1.2 * band[a] + 4;
        resolution.along[a] = std::max(count * (options.network.encoding ? 1.5 : 1), before.along[a] + 1);
    }
    if (!options.collocation) return resolution;
    return resolution.times(*options.collocation / resolution.count(coordinates), coordinates);
}

/// Draws the units from `first` on, each in a random direction and with a frequency up to the band's.
void draw_units(Network& network, Index first, const Band& band, const FitOptions& options) {
    const Model& model = options.model();
    const auto coordinates = std::ssize(model.coordinates());
    const Index encoded = std::ssize(network.inputs) - std::ssize(model.interfaces());
    const bool periodic = network.activation == Activation::sin;
    Random random(options.validation.method().seed, 0, network.features());
    for (Index unit = first; unit < network.matrix(0).cols(); ++unit) {
        auto weights = network.matrix(0).col(unit);
        weights.setZero();
        for (Index a = 0; a < coordinates; ++a) weights[a] = random.normal();
        weights *= random.uniform() * (periodic ? 1 : 0.35) / weights.norm();
        for (Index a = 0; a < coordinates; ++a) weights[a] *= band[a];
        for (Index i = coordinates; i < encoded; ++i) weights[i] = 0.5 * random.normal() / std::sqrt(encoded);
        for (Index i = encoded; i < weights.size(); ++i) {
            const std::size_t a = model.interfaces()[i - encoded].coordinate;
            weights[i] = (2 * random.uniform() - 1) * (std::abs(weights[a]) + 1);
        }
        // A sine may have any phase. Other units must bend inside the domain.
        double bias = periodic ? 2 * std::numbers::pi * random.uniform() : 0;
        for (Index a = 0; a < coordinates; ++a) bias += weights[a] * (2.2 * random.uniform() - 1.1);
        network.bias(0)[unit] = bias;
    }
}

Network layer_like(const Network& network, std::size_t width) {
    return {one_layer, width, 1, network.activation, network.inputs, network.layers.back().shape.outputs};
}

/// The widest that a fit's network may grow. Points grow in step with the units, so memory grows as their square.
std::size_t widest(const NetworkFit& fit) {
    double bytes_a_unit = 0;
    for (const ResidualBlock& block : fit.slab().blocks) {
        std::set<std::pair<Order, Offset>> distinct;
        for (const Symbol& sample : block.pointwise().samples()) distinct.emplace(sample.order, sample.offset);
        bytes_a_unit += static_cast<double>(sizeof(double) * block.size() * distinct.size());
    }
    const double width = fit.network.features() + 1.0;
    const double by_memory = width * std::sqrt(thresholds::most_feature_bytes / 1.5 / (bytes_a_unit * width));
    const bool line = fit.head.problem().model.coordinates().size() == 1;
    const double by_time = (line ? 0.6 : 1) * thresholds::most_dense_unknowns / fit.slab().scales.size();
    return static_cast<std::size_t>(std::max(100.0, std::min(by_memory, by_time)));
}

}  // namespace

GrownLayer seed_layer(const FitOptions& options, std::size_t most_width) {
    const NetworkOptions& wanted = options.options.network;
    const Axes& axes = options.axes();
    const std::size_t width = std::min<std::size_t>(most_width, axes.size() == 1 ? 24 : 32 * axes.size());
    Band band = band_for(width, axes.size(), nullptr);
    GrownLayer layer{{one_layer, width, 1, wanted.architecture.activation.value_or(Activation::sin),
                      coordinate_inputs(options.model(), axes, wanted.encoding, options.validation.method().seed),
                      options.model().fields().size()},
                     resolution_for(options, band, width, {})};
    for (double& frequency : band) frequency *= 0.6;
    draw_units(layer.network, 0, band, options);
    return layer;
}

std::size_t next_width(const NetworkFit& fit) {
    const std::size_t width = fit.network.features();
    const std::size_t wanted = std::min(width * 3 / 2, widest(fit));
    return wanted * 100 < width * 115 ? width : wanted;
}

GrownLayer grow(const FitOptions& options, const NetworkFit& fit, std::size_t width, const Matrix& directions) {
    const Network& network = fit.network;
    const auto before = static_cast<Index>(network.features());
    const Index added = static_cast<Index>(width) - before;
    const Band band = band_for(width, options.axes().size(), &network);
    GrownLayer layer{layer_like(network, width), resolution_for(options, band, width, fit.resolution)};

    const Index choice = std::clamp<Index>(static_cast<Index>(widest(fit)) * 5 / 4 - before, added, 3 * added);
    Network pool = layer_like(network, before + choice);
    pool.matrix(0).leftCols(before) = network.matrix(0);
    pool.bias(0).head(before) = network.bias(0);
    draw_units(pool, before, band, options);
    NetworkFit wide = place_network(options, std::move(pool), layer.resolution, fit);
    const std::vector<Index> units = select_units(wide.slab(), 1 + before + choice, before, added, directions);
    options.budget.draw(wide.slab().work);
    layer.network.matrix(0) = wide.network.matrix(0)(Eigen::all, units);
    layer.network.bias(0) = wide.network.bias(0)(units);
    return layer;
}

}  // namespace bbilo
