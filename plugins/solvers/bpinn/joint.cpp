#include "bpinn/joint.hpp"

#include "neural/training.hpp"
#include "numerics/sum.hpp"

namespace bbilo {
namespace {

/// The residuals, then the probes.
std::vector<Batch::Site> sites(const JointDesign& design, const Outputs& outputs) {
    std::vector<Batch::Site> all;
    all.reserve(design.blocks.size());
    for (const Block& block : design.blocks) all.push_back({block.expression, &block.points});
    for (const Probe& probe : probes(*design.problem))
        all.push_back({outputs.express(Expr(probe.sample)), probe.points});
    return all;
}

/// The sum of one expression over points.
class Sum final : public Objective {
public:
    Sum(const JointDesign& design, const Expr& e)
        : engine_(make_engine(design.network, Moving(design.network, every_weight()), false)),
          batch_(*design.problem, design.network, {}, *engine_, {{e, &design.blocks.front().points}}),
          ones_(batch_.site(0).size(), 1) {
        batch_.set_theta(initial_theta(*design.problem));
    }

    double loss(std::span<const double> weights) override {
        engine_->set_weights(weights);
        batch_.evaluate();
        return sum_of(batch_.site(0).values());
    }

    void gradient(std::span<double> out) override {
        batch_.seed(0, ones_);
        batch_.backward(out);
    }

private:
    std::unique_ptr<Engine> engine_;
    Batch batch_;
    std::vector<double> ones_;
};

}  // namespace

// The Metropolis step compares energies of thousands of nats to a fraction of one, so this works in float64.
Joint::Joint(std::shared_ptr<const JointDesign> design, Outputs outputs)
    : design_(std::move(design)),
      outputs_(std::move(outputs)),
      engine_(make_engine(design_->network, Moving(design_->network, every_weight()), true)),
      sites_(design_->blocks.size() + probes(*design_->problem).size()),
      batch_(*design_->problem, design_->network, {}, *engine_, sites(*design_, outputs_)),
      theta_(design_->problem->dimension()),
      slope_(design_->network.weights.size()) {}

bool Joint::solve(std::span<const double> theta, std::span<double> values) {
    ++effort_.solves;
    if (theta.size() != theta_.size() + latents()) {
        throw SolverError("a bpinn draw is its network's weights as well as its parameters, and these were not given");
    }
    std::copy_n(theta.begin(), theta_.size(), theta_.begin());
    weights_ = const_view(theta.subspan(theta_.size()));
    engine_->set_weights(span_of(weights_));
    batch_.set_theta(theta_);
    batch_.evaluate();

    effort_.loss = 0;
    log_density_ = -weights_.squaredNorm() / (2 * design_->weight_sd * design_->weight_sd);
    for (std::size_t i = 0; i < sites_; ++i) {
        const auto own = batch_.site(i).values();
        if (i < design_->blocks.size()) {
            const double squares = const_view(own).squaredNorm();
            log_density_ -= squares / (2 * design_->sigma_f * design_->sigma_f);
            effort_.loss += squares / own.size();
        } else {
            std::ranges::copy(own, values.begin());
            values = values.subspan(own.size());
        }
    }
    return std::isfinite(log_density_);
}

void Joint::pullback(std::span<const double> weights, std::span<double> gradient) {
    for (std::size_t i = 0; i < sites_; ++i) {
        Pointwise& site = batch_.site(i);
        Vector seeds;
        if (i < design_->blocks.size()) {
            seeds = -const_view(site.values()) / (design_->sigma_f * design_->sigma_f);
        } else {
            seeds = const_view(weights.first(site.size()));
            weights = weights.subspan(site.size());
        }
        batch_.seed(i, span_of(seeds));
        site.pullback(span_of(seeds), gradient.first(theta_.size()));
    }
    batch_.backward(span_of(slope_));
    view(gradient.subspan(theta_.size())) += slope_ - weights_ / (design_->weight_sd * design_->weight_sd);
}

void Joint::tangent(std::span<const double> /*direction*/, std::span<double> /*change*/) {
    throw SolverError("bpinn has no Laplace approximation; use sampler.type = \"hmc\" or \"nuts\"");
}

Forward::Reader Joint::reader(const Probe& probe) {
    const std::vector<Batch::Site> site{{outputs_.express(Expr(probe.sample)), probe.points}};
    return batch_reader(
        std::make_shared<Batch>(*design_->problem, design_->network, std::span<const Symbol>{}, *engine_, site),
        theta_);
}

void imitate_guesses(const JointDesign& design, const Outputs& outputs, std::span<double> weights, std::size_t steps,
                     const Context& context) {
    Expr squares;
    const auto& fields = design.problem->model.fields();
    for (std::size_t f = 0; f < fields.size(); ++f) {
        if (fields[f].guess) squares = squares + pow(outputs.express(field_sample(f)) - *fields[f].guess, 2);
    }
    if (squares.constant() || steps == 0) return;
    Sum sum(design, squares);
    Training{.stage = "imitating the guess", .steps = steps, .pace = [](std::size_t /*step*/) { return 3.0; }}.run(
        sum, weights, context);
}

}  // namespace bbilo
