#pragma once

#include <bbilo/solver.hpp>

#include "neural/batch.hpp"
#include "neural/collocation.hpp"
#include "neural/outputs.hpp"

namespace bbilo {

struct JointDesign {
    const Problem* problem = nullptr;
    Network network;
    std::vector<Block> blocks;  ///< The constraints, in the network's outputs
    double sigma_f = 0;
    double weight_sd = 1;
};

/// A network whose weights follow theta as latent unknowns, with the log density
/// -sum(r^2) / (2 sigma_f^2) - sum(W^2) / (2 weight_sd^2).
class Joint final : public Forward {
public:
    Joint(std::shared_ptr<const JointDesign> design, Outputs outputs);

    bool solve(std::span<const double> theta, std::span<double> values) override;
    void pullback(std::span<const double> weights, std::span<double> gradient) override;
    void tangent(std::span<const double> direction, std::span<double> change) override;
    Reader reader(const Probe& probe) override;
    [[nodiscard]] Effort effort() const override { return effort_; }
    [[nodiscard]] std::size_t latents() const override { return design_->network.weights.size(); }
    [[nodiscard]] double latent_log_density() const override { return log_density_; }

private:
    std::shared_ptr<const JointDesign> design_;
    Outputs outputs_;
    std::unique_ptr<Engine> engine_;
    std::size_t sites_;
    Batch batch_;
    std::vector<double> theta_;
    Vector weights_;
    Vector slope_;
    double log_density_ = 0;
    Effort effort_;
};

/// Trains the weights for some steps so that each field with a guess follows it.
void imitate_guesses(const JointDesign& design, const Outputs& outputs, std::span<double> weights, std::size_t steps,
                     const Context& context);

}  // namespace bbilo
