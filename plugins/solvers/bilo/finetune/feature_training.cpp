#include "bilo/finetune/feature_training.hpp"

#include "bilo/finetune/local_operator.hpp"
#include "bilo/head/continuation_solver.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// A head's unmixed weights at one theta.
struct HeadState {
    std::vector<double> theta;
    Vector weights;
};

/// The loss left by the best heads, as a function of hidden weights.
class Projected final : public Objective {
public:
    Projected(const FitOptions& options, const NetworkFit& fit, const Rung& rung, std::vector<HeadState> states)
        : options_(options),
          fit_(fit),
          states_(std::move(states)),
          trials_(states_),
          local_{fit.network, options.equations->outputs, {}, {}, blocks_of(fit.head)},
          moving_(local_.network, {"",
                                   [&rung](const LayerShape& layer) {
                                       return layer.last ? every_weight().update(layer) : rung.update(layer);
                                   }}),
          hidden_(moving_.parts().back().first),
          engine_(make_engine(local_.network, moving_, true)) {
        for (const ResidualBlock& block : fit.slab().blocks) local_.row_weights.emplace_back(block.weights.cwiseAbs2());
        loss_.emplace(fit.head.problem(), local_, *engine_);
        Random random(options.validation.method().seed, 0, 106);
        all_ = moving_.start(local_.network, random);
        // A firmer ridge keeps the heads small, and with them the loss smooth.
        ridge_ = 1e3 * place_network(options, fit.network, fit.resolution, fit).slab().ridge;
    }

    [[nodiscard]] std::vector<double> hidden() const { return {all_.begin(), all_.begin() + hidden_}; }
    [[nodiscard]] Network network() const { return moving_.merged(local_.network, all_); }

    double loss(std::span<const double> weights) override {
        std::ranges::copy(weights, all_.begin());
        Head head =
            global_head(options_.equations, last_layer_basis(options_.model(), network(), {}), local_.blocks, {}, {});
        Slab& slab = head.system.slabs().front();
        for (std::size_t b = 0; b < slab.blocks.size(); ++b) slab.blocks[b].weights = fit_.slab().blocks[b].weights;
        slab.ridge = ridge_;
        trials_ = states_;
        double sum = 0;
        for (auto& [theta, own] : trials_) {
            const Outcome outcome = head.system.solve(theta, own);
            sum += outcome.converged ? head.system.evaluate(theta, own) : INFINITY;
        }
        options_.budget.draw(head.system.work());
        return sum;
    }

    void gradient(std::span<double> out) override {
        states_ = trials_;
        view(out).setZero();
        std::vector<double> slope(all_.size());
        const Index fields = std::ssize(options_.model().fields());
        for (const auto& [theta, weights] : states_) {
            const Matrix head = weights.reshaped(weights.size() / fields, fields);
            std::ranges::copy(Matrix(head.bottomRows(head.rows() - 1)).reshaped(), all_.begin() + hidden_);
            std::ranges::copy(to_vector(head.row(0)), all_.end() - fields);
            loss_->set_theta(theta);
            loss_->loss(all_);
            loss_->gradient(slope);
            view(out) += const_view(slope).head(hidden_);
        }
    }

private:
    const FitOptions& options_;
    const NetworkFit& fit_;
    std::vector<HeadState> states_;
    std::vector<HeadState> trials_;
    LocalOperator local_;
    Moving moving_;
    std::ptrdiff_t hidden_;
    std::unique_ptr<Engine> engine_;
    std::optional<LocalLoss> loss_;
    std::vector<double> all_;
    Vector ridge_;
};

/// The trained weights, with the iterations and the loss. Empty if the head solves at none of the positions.
State descend(const FitOptions& options, const NetworkFit& fit, const Rung& rung) {
    std::vector<HeadState> states;
    NetworkFit moved = fit;
    ContinuationSolver solver(fit.head, options.budget);
    for (const auto& position : options.validation.positions()) {
        if (!solver.reach(constrain(fit.head.problem(), position))) continue;
        moved.head.weights = solver.head().weights;
        states.push_back({solver.head().theta, moved.unmixed().reshaped()});
    }
    if (states.empty()) return {};

    const double operations = 10.0 * fit.head.system.rows() * states.size() *
                              (std::pow(fit.head.system.unknowns(), 2) + 4 * fit.network.weights.size());
    Projected objective(options, fit, rung, std::move(states));
    std::vector<double> weights = objective.hidden();
    const Goal goal{.most_iterations = std::clamp<std::size_t>(static_cast<std::size_t>(3e11 / operations), 5, 300)};
    const Outcome outcome = load_named<kinds::optimizer>({"lbfgs", {}}, Settings())
                                .start(weights.size())
                                ->minimise(objective, weights, goal);
    const double loss = objective.loss(weights);
    return {{"weights", objective.network().weights}, {"outcome", {static_cast<double>(outcome.iterations), loss}}};
}

}  // namespace

NetworkFit train_features(const FitOptions& options, const NetworkFit& fit, const Rung& rung, const Context& context,
                          SolverReport& report) {
    const std::string stage =
        "features by " + rung.name + " of " + std::to_string(fit.network.weights.size()) + " weights";
    options.budget.doing("training " + stage);
    State trained = context.recall(stage);
    if (trained.empty()) trained = descend(options, fit, rung);
    if (trained.empty()) return fit;
    context.keep(stage, trained);
    report.effort.iterations += static_cast<std::uint64_t>(trained.at("outcome").at(0));
    report.pretraining_loss.push_back(trained.at("outcome").at(1));
    Network network = fit.network;
    network.load(trained.at("weights"));
    return fit_network(options, std::move(network), fit.resolution);
}

}  // namespace bbilo
