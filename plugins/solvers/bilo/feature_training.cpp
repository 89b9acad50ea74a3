#include "bilo/feature_training.hpp"

#include "bilo/local_operator.hpp"
#include "bilo/start.hpp"
#include "bilo/track.hpp"

namespace bbilo {
namespace {

/// The loss left by the best heads, as a function of hidden weights.
class Projected final : public Objective {
public:
    Projected(const Fit& fit, const Rung& rung, std::vector<Stance> stances, const Context& context)
        : fit_(fit),
          context_(context),
          stances_(std::move(stances)),
          trials_(stances_),
          local_{fit.basis->network, fit.recipe->outputs, {}, {}, *fit.blocks},
          moving_(local_.network, {"",
                                   [&rung](const LayerShape& layer) {
                                       return layer.last ? every_weight().update(layer) : rung.update(layer);
                                   }}),
          hidden_(moving_.parts().back().first),
          engine_(make_engine(local_.network, moving_, true)) {
        for (const Rows& rows : fit.head.residuals()) local_.row_weights.emplace_back(rows.weights().cwiseAbs2());
        loss_.emplace(fit.problem(), local_, *engine_);
        Random random(context.seed, 0, 106);
        all_ = moving_.start(local_.network, random);
    }

    [[nodiscard]] std::vector<double> hidden() const { return {all_.begin(), all_.begin() + hidden_}; }
    [[nodiscard]] Network network() const { return moving_.merged(local_.network, all_); }

    double loss(std::span<const double> weights) override {
        context_.breathe();
        std::ranges::copy(weights, all_.begin());
        Fit fit(fit_.recipe, std::make_shared<const Basis>(Basis{network(), fit_.basis->axes}), fit_.task,
                stances_.front());
        for (std::size_t b = 0; b < fit.blocks->size(); ++b)
            fit.head.residuals()[b].set_weights(fit_.head.residuals()[b].weights());
        // A firmer ridge keeps the heads small, and with them the loss smooth.
        if (ridge_.size() == 0) ridge_ = 1e3 * fit.head.ridge();
        fit.head.set_ridge(ridge_);
        double sum = 0;
        for (std::size_t k = 0; k < stances_.size(); ++k) {
            fit.stance = stances_[k];
            const Outcome outcome = fit.solve();
            if (!outcome.converged) return INFINITY;
            sum += outcome.loss;
            trials_[k] = fit.stance;
        }
        return sum;
    }

    void gradient(std::span<double> out) override {
        stances_ = trials_;
        view(out).setZero();
        std::vector<double> slope(all_.size());
        for (const Stance& stance : stances_) {
            const Index fields = std::ssize(stance.scales);
            const Matrix head = stance.weights.reshaped(stance.weights.size() / fields, fields);
            std::ranges::copy(Matrix(head.bottomRows(head.rows() - 1)).reshaped(), all_.begin() + hidden_);
            std::ranges::copy(to_vector(head.row(0)), all_.end() - fields);
            loss_->set_theta(stance.theta);
            loss_->loss(all_);
            loss_->gradient(slope);
            view(out) += const_view(slope).head(hidden_);
        }
    }

private:
    const Fit& fit_;
    const Context& context_;
    std::vector<Stance> stances_;
    std::vector<Stance> trials_;
    LocalOperator local_;
    Moving moving_;
    std::ptrdiff_t hidden_;
    std::unique_ptr<Engine> engine_;
    std::optional<LocalLoss> loss_;
    std::vector<double> all_;
    Vector ridge_;
};

/// The trained weights, with the iterations and the loss. Empty if the head solves at none of the positions.
State descend(const Fit& fit, const Rung& rung, const Yardstick& yardstick, const Context& context) {
    std::vector<Stance> stances;
    Track track(fit);
    for (const auto& position : yardstick.positions()) {
        if (!track.reach(constrain(fit.problem(), position))) continue;
        Stance& stance = stances.emplace_back(track.fit().stance);
        stance.weights = fit.basis->unmixed(stance.weights).reshaped();
    }
    if (stances.empty()) return {};

    double rows = 0;
    for (const Block& block : *fit.blocks) rows += block.points.count;
    const double operations =
        10 * rows * stances.size() * (std::pow(fit.head.unknowns(), 2) + 4 * fit.basis->network.weights.size());
    Projected objective(fit, rung, std::move(stances), context);
    std::vector<double> weights = objective.hidden();
    const Goal goal{.most_iterations = std::clamp<std::size_t>(static_cast<std::size_t>(3e11 / operations), 5, 300)};
    const Outcome outcome = load_named<kinds::optimizer>({"lbfgs", {}}, Settings())
                                .start(weights.size())
                                ->minimise(objective, weights, goal);
    const double loss = objective.loss(weights);
    return {{"weights", objective.network().weights}, {"outcome", {static_cast<double>(outcome.iterations), loss}}};
}

}  // namespace

Fit fit_features(const std::shared_ptr<const Recipe>& recipe, Basis basis, const Resolution& resolution,
                 const Fit& like) {
    const auto shared = std::make_shared<const Basis>(std::move(basis));
    const Index fields = std::ssize(like.stance.scales);
    Fit fit(recipe, shared, {matching(fields_of(like)), resolution},
            {like.stance.theta, Vector::Zero(shared->size() * fields), like.stance.scales});
    set_constant(fit, 1);
    settle(fit);
    fit = with_equations(fit);
    settle(fit);
    return fit;
}

Fit train_features(const Fit& fit, const Rung& rung, const Yardstick& yardstick, const Context& context,
                   SolverReport& report) {
    const std::string stage =
        "features by " + rung.name + " of " + std::to_string(fit.basis->network.weights.size()) + " weights";
    State trained = context.recall(stage);
    if (trained.empty()) trained = descend(fit, rung, yardstick, context);
    if (trained.empty()) return fit;
    context.keep(stage, trained);

    report.effort.iterations += static_cast<std::uint64_t>(trained.at("outcome").at(0));
    report.pretraining_loss.push_back(trained.at("outcome").at(1));
    Basis basis{fit.basis->network, fit.basis->axes};
    basis.network.load(trained.at("weights"));
    return fit_features(fit.recipe, std::move(basis), fit.task.resolution, yardstick.solved().fit);
}

}  // namespace bbilo
