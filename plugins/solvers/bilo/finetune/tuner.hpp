#pragma once

#include <bbilo/solver.hpp>

#include "bilo/finetune/local_operator.hpp"

#include <memory>

namespace bbilo {

/// What the chains share when hidden layers move with theta.
struct Tuning {
    const Problem* problem = nullptr;
    LocalOperator local;
    Moving moving;
    Optimizer optimizer;
    double tolerance = 0;

    /// Weights that were pretrained across the posterior, if any. They serve wherever they meet the tolerance, since
    /// tuning for one far theta makes a network forget the rest.
    std::vector<double> home;

    /// Under Gauss-Newton: the Jacobian at home. Every tuning then starts there, so the density depends on theta alone.
    std::optional<Jacobian> anchor;

    /// True where unknown functions are no inputs of the network. The weights' own derivative in their coefficients
    /// then meets Condition 2.
    bool implicit = false;
};

/// The paper's lower level: at each theta the optimizer tunes the moving weights, from where they were, until the local
/// operator loss is below the tolerance. The gradient is then the network's derivative in theta at fixed weights.
class Tuner final : public Forward {
public:
    /// `start` holds the moving weights under "weights", and perhaps the optimizer's memory.
    Tuner(std::shared_ptr<const Tuning> tuning, const State& start);

    /// Tunes to some tolerance, without reading the probes. On failure the weights go back to what they were.
    bool tune(std::span<const double> theta, double tolerance);

    /// Lets the optimizer learn the loss's scales on a copy of the weights. Adam's first steps move every weight by the
    /// full learning rate, which would otherwise undo the pretraining.
    void prime(std::span<const double> theta);

    /// Of the residuals at the last solution.
    [[nodiscard]] Jacobian jacobian();

    bool solve(std::span<const double> theta, std::span<double> values) override;
    void pullback(std::span<const double> weights, std::span<double> gradient) override;
    void tangent(std::span<const double> direction, std::span<double> change) override;
    Reader reader(const Probe& probe) override;
    [[nodiscard]] Effort effort() const override { return effort_; }

    [[nodiscard]] bool drifts() const override { return !tuning_->anchor; }
    void remember() override { remembered_ = weights_; }
    void restore() override { weights_ = remembered_; }
    [[nodiscard]] State save() const override;
    void load(const State& state) override;

private:
    void read_probes(std::span<double> values);
    void implicit_pullback(std::span<double> gradient);
    void implicit_tangent(std::span<const double> direction, std::span<double> change);

    std::shared_ptr<const Tuning> tuning_;
    std::unique_ptr<Engine> engine_;
    LocalLoss loss_;
    Batch probes_;
    std::size_t probe_count_;
    std::unique_ptr<Descent> descent_;
    std::vector<double> weights_;
    std::vector<double> before_;
    std::vector<double> remembered_;
    std::vector<double> theta_;
    Effort effort_;
};

}  // namespace bbilo
