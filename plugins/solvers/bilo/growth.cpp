#include "bilo/growth.hpp"

#include "bilo/blueprint.hpp"
#include "bilo/selection.hpp"

#include <numbers>
#include <set>

namespace bbilo {
namespace {

using Band = std::array<double, max_coordinates>;

constexpr double most_unknowns = 3000;
constexpr double most_bytes = 1.1e9;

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
Resolution resolution_for(const Recipe& recipe, const Band& band, std::size_t width, const Resolution& before) {
    const std::size_t coordinates = recipe.problem->model.coordinates().size();
    Resolution resolution{.interior = 4.0 * width + 300};
    for (std::size_t a = 0; a < coordinates; ++a) {
        const double count = coordinates == 1 ? 2.5 * width + 16 : 1.2 * band[a] + 4;
        resolution.along[a] = std::max(count * (recipe.encoding ? 1.5 : 1), before.along[a] + 1);
    }
    if (!recipe.collocation) return resolution;
    return resolution.times(*recipe.collocation / resolution.count(coordinates), coordinates);
}

/// Draws the units from `first` on, each in a random direction and with a frequency up to the band's.
void draw_units(Network& network, Index first, const Band& band, const Recipe& recipe) {
    const Model& model = recipe.problem->model;
    const auto coordinates = std::ssize(model.coordinates());
    const Index encoded = std::ssize(network.inputs) - std::ssize(model.interfaces());
    const bool periodic = network.activation == Activation::sin;
    Random random(recipe.seed, 0, network.features());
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

/// In one coordinate a basis is small enough to whiten.
std::shared_ptr<const Basis> finish(const Recipe& recipe, Basis basis, const Task& task) {
    const Model& model = recipe.problem->model;
    if (model.coordinates().size() == 1) {
        Constraint all;
        for (const Constraint& equation : model.equations()) {
            for (const Symbol& sample : symbols(equation.residual, Symbol::Kind::field))
                all.residual = all.residual + Expr(sample);
        }
        Block block = collocate(model, basis.axes, all, task.resolution);
        block.measure.array() *= task.emphasis.at(model, basis.axes, block.points).array().square();
        basis.whiten(block);
    }
    return std::make_shared<const Basis>(std::move(basis));
}

/// The stance in a basis whose first features are the fit's.
Stance widened(const Fit& fit, const Basis& basis) {
    Matrix weights = Matrix::Zero(basis.size(), std::ssize(fit.stance.scales));
    weights.topRows(fit.basis->size()) = fit.basis->unmixed(fit.stance.weights);
    return {fit.stance.theta, basis.mixed(weights), fit.stance.scales};
}

/// The bytes of features for each unit at the fit's points.
double bytes_a_unit(const Fit& fit) {
    double numbers = 0;
    for (const Rows& rows : fit.head.residuals()) {
        std::set<std::pair<Order, Offset>> sheets;
        for (const Symbol& sample : rows.pointwise().samples()) sheets.emplace(sample.order, sample.offset);
        numbers += static_cast<double>(rows.size() * sheets.size());
    }
    return sizeof(double) * numbers;
}

}  // namespace

Fit seed_fit(const std::shared_ptr<const Recipe>& recipe, const Axes& axes, std::vector<Constraint> constraints,
             std::vector<double> theta, std::size_t most_width) {
    const Model& model = recipe->problem->model;
    const std::size_t fields = model.fields().size();
    const std::size_t width = std::min<std::size_t>(most_width, axes.size() == 1 ? 24 : 32 * axes.size());
    Network network(one_layer, width, 1, recipe->activation,
                    coordinate_inputs(model, axes, recipe->encoding, recipe->seed), fields);
    Band band = band_for(width, axes.size(), nullptr);
    const Task task{std::move(constraints), resolution_for(*recipe, band, width, {})};
    for (double& frequency : band) frequency *= 0.6;
    draw_units(network, 0, band, *recipe);
    const auto basis = finish(*recipe, {std::move(network), axes}, task);
    return {recipe, basis, task, {std::move(theta), Vector::Zero(basis->size() * fields), std::vector(fields, 1.0)}};
}

Fit emphasised(Fit fit, Emphasis emphasis) {
    fit.task.emphasis = std::move(emphasis);
    if (fit.basis->mix.size() == 0) {
        fit.balance();
        return fit;
    }
    const auto basis = finish(*fit.recipe, *fit.basis, fit.task);
    return {fit.recipe, basis, fit.task, widened(fit, *basis)};
}

std::size_t widest(const Fit& fit) {
    // Points grow in step with the units, so memory grows as their square.
    const double width = fit.basis->size();
    const double by_memory = width * std::sqrt(most_bytes / 1.5 / (bytes_a_unit(fit) * width));
    const double by_time = (fit.basis->axes.size() == 1 ? 0.6 : 1) * most_unknowns / fit.stance.scales.size();
    return static_cast<std::size_t>(std::max(100.0, std::min(by_memory, by_time)));
}

std::size_t next_width(const Fit& fit) {
    const std::size_t width = fit.basis->network.features();
    const std::size_t wanted = std::min(width * 3 / 2, widest(fit));
    return wanted * 100 < width * 115 ? width : wanted;
}

Fit grow(const Fit& fit, std::size_t width, const Matrix& directions) {
    const Recipe& recipe = *fit.recipe;
    const Network& network = fit.basis->network;
    const auto before = static_cast<Index>(network.features());
    const Index added = static_cast<Index>(width) - before;
    const Band band = band_for(width, fit.basis->axes.size(), &network);
    const Task task{fit.task.constraints, resolution_for(recipe, band, width, fit.task.resolution), fit.task.emphasis};

    Network kept = layer_like(network, width);
    {
        const Index choice = std::clamp<Index>(static_cast<Index>(widest(fit)) * 5 / 4 - before, added, 3 * added);
        Network pool = layer_like(network, before + choice);
        pool.matrix(0).leftCols(before) = network.matrix(0);
        pool.bias(0).head(before) = network.bias(0);
        draw_units(pool, before, band, recipe);
        const auto basis = std::make_shared<const Basis>(Basis{std::move(pool), fit.basis->axes});
        Fit wide(fit.recipe, basis, task, widened(fit, *basis));
        const std::vector<Index> units = select_units(wide.head, basis->size(), before, added, directions);
        kept.matrix(0) = basis->network.matrix(0)(Eigen::all, units);
        kept.bias(0) = basis->network.bias(0)(units);
    }
    const auto basis = finish(recipe, {std::move(kept), fit.basis->axes}, task);
    return {fit.recipe, basis, task, widened(fit, *basis)};
}

bool worth_keeping(const Fit& fit) {
    return fit.head.unknowns() > 600;
}

State save_grown(const Fit& fit) {
    const Basis& basis = *fit.basis;
    State state = fit.save();
    Blueprint{basis.network.features(), 1, basis.network.activation, basis.axes}.save(state, basis.network);
    state["mix"] = to_vector(basis.mix);
    state["solved"] = {fit.solved ? 1.0 : 0.0};
    return state;
}

Fit load_grown(const std::shared_ptr<const Recipe>& recipe, const State& state) {
    const Model& model = recipe->problem->model;
    const Blueprint blueprint = Blueprint::load(state, model);
    Basis basis{{one_layer, blueprint.width, 1, blueprint.activation,
                 coordinate_inputs(model, blueprint.axes, recipe->encoding, recipe->seed), model.fields().size()},
                blueprint.axes};
    basis.network.load(state.at("network.weights"));
    if (const auto& mix = state.at("mix"); !mix.empty())
        basis.mix = const_view(mix).reshaped(basis.size(), basis.size());
    Fit fit(recipe, std::make_shared<const Basis>(std::move(basis)), state);
    fit.solved = state.at("solved").at(0) != 0;
    return fit;
}

}  // namespace bbilo
