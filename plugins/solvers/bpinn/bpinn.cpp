#include <bbilo/solver.hpp>

#include "bpinn/joint.hpp"
#include "neural/bulk.hpp"
#include "neural/network_options.hpp"
#include "neural/training.hpp"
#include "posterior/delegation.hpp"

#include <fmt/format.h>

#include <numbers>

namespace bbilo {
namespace {

/// Minus a posterior's log density, for an optimizer.
class Potential final : public Objective {
public:
    explicit Potential(Target& target) : target_(target), slope_(target.dimension()) {}

    double loss(std::span<const double> position) override { return -target_.log_density(position, span_of(slope_)); }
    void gradient(std::span<double> out) override { view(out) = -slope_; }

private:
    Target& target_;
    Vector slope_;
};

/// The paper's baseline (Yang, Meng and Karniadakis, 2021). The sampler moves the network's weights along with theta,
/// and the equations enter only as one more likelihood.
class Bpinn final : public Solver {
public:
    explicit Bpinn(Settings& settings)
        : sigma_f_(settings.number("sigma_f", 0.01, "Noise allowed in each residual, in the equation's own units",
                                   positive)),
          weight_sd_(settings.number("weight_sd", 1, "Prior standard deviation of each weight and bias", positive)),
          collocation_(settings.integer_or_auto("collocation", "Collocation points in the interior", {2, 1e6})),
          steps_(
              settings.integer("pretrain_steps", 5000, "Adam steps toward the mode, where the chains start", {0, 1e9})),
          network_(settings.spec().table("network")),
          place_(settings.place("type")) {
        if (Settings sampler = settings.spec().table("sampler"); plugin_type(sampler, "nuts").value == "map") {
            throw InputError(sampler.place("type"),
                             "bpinn's weights have no Laplace approximation; use sampler.type = \"hmc\" or \"nuts\", "
                             "or another solver");
        }
    }

    void bind(const Problem& problem) override {
        problem_ = &problem;
        outputs_ = Outputs(problem.model, network_.transforms);
        if (problem.model.on_lattice() || network_.encoding.stored) {
            throw InputError(place_,
                             "bpinn takes no model on a lattice, and no grid encoding; use solver.type = \"bilo\"");
        }
        if (probes(problem).empty()) {
            throw InputError(place_,
                             "bpinn needs data that observes a field; use solver.type = \"bilo\" to sample the prior");
        }
        scout_ = bound_solver("auto", problem);
    }

    /// Its own density has the weights in it too, so another solver finds the mode that it starts from.
    [[nodiscard]] std::unique_ptr<Forward> rough(std::span<const double> theta, const Budget& budget) const override {
        return scout_->rough(theta, budget);
    }

    [[nodiscard]] Footprint footprint(std::size_t forwards) const override {
        // A chain holds hundreds of positions, for its tree and for the reviews, and a checkpoint copies most of them.
        constexpr double numbers_a_weight = 1000;
        const Bulk bulk(problem_->model, network_.architecture, width(), depth());
        const double rows = points() * (1 + samples_a_point(problem_->model)) + probe_count(*problem_);
        const double bytes = numbers_a_weight * bulk.weights * sizeof(double) + bulk.pass_bytes(rows, sizeof(double));
        return {backend_bytes + forwards * bytes, place_,
                "lower network.width, network.depth or solver.collocation, or use fewer rows or chains"};
    }

    Laplace prepare(const Context& context) override {
        build(context.seed);
        std::vector<double> position = unconstrain(*problem_, starting_theta(*problem_, context));
        std::vector<double> weights = design_->network.weights;
        imitate_guesses(*design_, outputs_, weights, steps_ / 5, context);
        position.insert(position.end(), weights.begin(), weights.end());

        Posterior posterior(*problem_, forward());
        Potential potential(posterior);
        const auto pace = [&](std::size_t step) {
            constexpr std::size_t stairs = 50;
            const std::size_t stair = step * stairs / steps_;
            return 0.5 * (1 + std::cos(std::numbers::pi * stair / stairs));
        };
        losses_ = Training{.stage = "pretraining", .steps = steps_, .pace = pace}.run(potential, position, context);
        if (!std::isfinite(potential.loss(position))) {
            throw SolverError(
                "the density is zero at the pretrained network. Give a `guess` under [model] that the likelihood "
                "allows");
        }
        // The residuals' likelihood leaves every coordinate, taken alone, about this much room.
        return {.mode = position,
                .scales = std::vector(position.size(), std::min(sigma_f_, 1.0) / std::sqrt(position.size()))};
    }

    void prepare_at(std::span<const double> /*theta*/, const Context& /*context*/) override {
        throw InputError(
            place_,
            "bpinn does not solve the equations at given parameters; use solver.type = \"bilo\" or \"reference\"");
    }

    bool review(const std::vector<std::vector<double>>& /*positions*/, const Context& /*context*/) override {
        return false;
    }

    [[nodiscard]] std::unique_ptr<Forward> forward() const override {
        return std::make_unique<Joint>(design_, outputs_);
    }

    [[nodiscard]] SolverReport report() const override {
        SolverReport report{.pretraining_loss = losses_};
        report.chosen = {{"width", design_->network.features()},
                         {"collocation", design_->blocks.front().points.count},
                         {"sampled_weights", design_->network.weights.size()}};
        report.findings.push_back(
            {Finding::Severity::warning, "soft_equations",
             fmt::format("bpinn holds the equations only to within sigma_f = {}, so its posterior is wider than the "
                         "model's. It is a baseline; use solver.type = \"bilo\" for results",
                         sigma_f_)});
        return report;
    }

    [[nodiscard]] State save() const override { return {{"pretraining_loss", losses_}}; }

    void load(const State& state, const Context& context) override {
        build(context.seed);
        losses_ = state.at("pretraining_loss");
    }

private:
    [[nodiscard]] std::size_t width() const { return network_.architecture.width.value_or(32); }
    [[nodiscard]] std::size_t depth() const {
        return network_.architecture.depth.value_or(std::max<std::size_t>(2, network_.architecture.least_depth));
    }
    [[nodiscard]] double points() const {
        return collocation_.value_or(problem_->model.coordinates().size() == 1 ? 51 : 400);
    }

    void build(std::uint64_t seed) {
        const Model& model = problem_->model;
        const Architecture& architecture = network_.architecture;
        Network network(architecture.wiring, width(), depth(), architecture.activation.value_or(Activation::tanh),
                        coordinate_inputs(model, linear_axes(model), network_.encoding, seed), model.fields().size());
        Random random(seed, 0, 1);
        network.randomise(random);

        const std::size_t coordinates = model.coordinates().size();
        const double count = points();
        Resolution resolution{.interior = count};
        resolution.along.fill(std::pow(count, 1.0 / coordinates));
        std::vector<Block> blocks;
        for (Constraint constraint : constraints_of(model)) {
            constraint.residual = outputs_.express(constraint.residual);
            blocks.push_back(collocate(model, linear_axes(model), constraint, resolution));
        }
        design_ = std::make_shared<const JointDesign>(
            JointDesign{problem_, std::move(network), std::move(blocks), sigma_f_, weight_sd_});
    }

    double sigma_f_;
    double weight_sd_;
    std::optional<double> collocation_;
    std::size_t steps_;
    NetworkOptions network_;
    Place place_;
    const Problem* problem_ = nullptr;
    std::unique_ptr<Solver> scout_;
    Outputs outputs_;
    std::shared_ptr<const JointDesign> design_;
    std::vector<double> losses_;
};

std::unique_ptr<Solver> bpinn(Settings& settings) {
    return std::make_unique<Bpinn>(settings);
}

}  // namespace
}  // namespace bbilo

BBILO_PLUGIN(solver, "bpinn", "The paper's baseline: a Bayesian physics-informed network", bbilo::bpinn)
