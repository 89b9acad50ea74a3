#include "bilo/head/global_head.hpp"

#include "bilo/options/thresholds.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

constexpr int causal_stages = 12;

std::string block_name(std::size_t number) {
    return fmt::format("block{}", number);
}

}  // namespace

CausalWeights::CausalWeights(const Coordinate& time, std::span<const double> times, const Vector& sizes) : time_(time) {
    for (int stage = 0; stage <= causal_stages; ++stage) {
        const double t = time.lower + time.length() * stage / causal_stages;
        const Index node = std::min(std::ranges::lower_bound(times, t) - times.begin(), sizes.size() - 1);
        const double growth = (sizes.tail(sizes.size() - node).maxCoeff() + 1e-300) / (sizes[node] + 1e-300);
        logarithms_.push_back(std::log(std::min(thresholds::greatest_causal_weight, growth)));
    }
}

Vector CausalWeights::at(const Points& points) const {
    Vector factors = Vector::Ones(points.count);
    for (Index i = 0; i < factors.size() && !logarithms_.empty(); ++i) {
        const double place = causal_stages * (points.coordinates[time_.index][i] - time_.lower) / time_.length();
        const int stage = std::clamp(static_cast<int>(place), 0, causal_stages - 1);
        factors[i] = std::exp(std::lerp(logarithms_[stage], logarithms_[stage + 1], place - stage));
    }
    return factors;
}

std::vector<Block> place_rows(const Formulation& formulation, const Basis& basis, const Axes& axes,
                              const Resolution& resolution, bool borrowed) {
    std::vector<Block> blocks;
    for (const auto& residual : formulation.residuals) {
        if (const auto own = basis.collocation(residual->region, resolution.interior, borrowed)) {
            blocks.push_back({residual->expression, own->points, const_view(own->weights)});
        } else {
            blocks.push_back(
                collocate(formulation.method.model(), axes, {residual->expression, residual->region}, resolution));
        }
    }
    return blocks;
}

Head global_head(std::shared_ptr<const Formulation> formulation, std::shared_ptr<const Basis> basis,
                 const std::vector<Block>& blocks, std::vector<double> theta, Vector weights) {
    std::vector<CollocationSet> sets;
    sets.reserve(blocks.size());
    for (const Block& block : blocks)
        sets.push_back(collocate(*formulation, sets.size(), *basis, block.points, block.measure));
    std::vector<Slab> slabs;
    slabs.emplace_back(formulation->method, std::move(basis), 0, std::move(sets));
    return {{std::move(formulation), std::move(slabs)}, std::move(theta), std::move(weights)};
}

std::vector<Block> blocks_of(const Head& head) {
    std::vector<Block> blocks;
    for (const ResidualBlock& block : head.system.slabs().front().blocks)
        blocks.push_back({block.set().residual->expression, block.set().points, const_view(block.set().measure)});
    return blocks;
}

void balance(Head& head, const Guide& guide, const std::vector<double>& scales, bool whitened) {
    head.solved = false;
    Slab& slab = head.system.slabs().front();
    slab.scales = scales;
    head.system.evaluate(head.theta, head.weights);
    const std::vector<Block> blocks = blocks_of(head);
    for (std::size_t b = 0; b < blocks.size(); ++b) {
        slab.blocks[b].weights =
            guide.causal.at(blocks[b].points)
                .cwiseProduct(row_weights(slab.blocks[b].pointwise(), blocks[b], guide.axes, scales));
    }
    slab.loss(span_of(head.weights));
    slab.normal_equations();
    Matrix squares = slab.column_squares().reshaped(slab.basis()->width(), scales.size());
    // Among whitened features, a short column is rounding noise that must stay out.
    for (auto field : squares.colwise()) field = field.cwiseMax((whitened ? 1 : 1e-6) * field.mean());
    // The constant is free, so that a large offset, such as room temperature in kelvin, costs no accuracy.
    squares.row(0).setZero();
    slab.ridge = thresholds::ridge * squares.reshaped();
}

double unweighted_loss(const Head& head) {
    double sum = 0;
    for (const ResidualBlock& block : head.system.slabs().front().blocks)
        sum += const_view(block.set().measure).dot(const_view(block.pointwise().values()).cwiseAbs2());
    return sum;
}

void save_global(State& state, const Head& head) {
    const Slab& slab = head.system.slabs().front();
    state["ridge"] = to_vector(slab.ridge);
    state["scales"] = slab.scales;
    const std::vector<Block> blocks = blocks_of(head);
    for (std::size_t b = 0; b < blocks.size(); ++b) {
        save_block(state, block_name(b), blocks[b]);
        state[block_name(b) + ".weights"] = to_vector(slab.blocks[b].weights);
    }
}

Head load_global(std::shared_ptr<const Formulation> formulation, std::shared_ptr<const Basis> basis,
                 const State& state) {
    std::vector<Block> blocks;
    for (const auto& residual : formulation->residuals)
        blocks.push_back(load_block(state, block_name(blocks.size()), residual->expression));
    Head head = global_head(std::move(formulation), std::move(basis), blocks, {}, {});
    Slab& slab = head.system.slabs().front();
    const auto sized = [&](const std::string& name, Index size) {
        if (std::ssize(state.at(name)) != size) throw std::out_of_range("the stored head does not fit the spec");
        return const_view(state.at(name));
    };
    for (std::size_t b = 0; b < blocks.size(); ++b)
        slab.blocks[b].weights = sized(block_name(b) + ".weights", slab.blocks[b].size());
    slab.ridge = sized("ridge", slab.unknowns());
    slab.scales = state.at("scales");
    return head;
}

}  // namespace bbilo
