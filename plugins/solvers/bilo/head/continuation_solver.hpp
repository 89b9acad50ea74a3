#pragma once

#include "bilo/head/residual_system.hpp"

namespace bbilo {

/// The whole head as a Forward. Each solve continues from the last solution, in as many stages as it takes to stay on
/// one branch.
class ContinuationSolver final : public Forward {
public:
    explicit ContinuationSolver(Head head, Budget budget = {});

    /// Continues from this solution instead.
    void restart(std::span<const double> theta, const Vector& weights, double loss);

    /// Solves without reading the probes. On failure the head stands at the furthest theta reached.
    bool reach(std::span<const double> theta, int most_stages = 40);

    /// Reads the probes where the head stands.
    void read(std::span<double> values) { readouts_.read(head_.theta, span_of(head_.weights), values); }

    [[nodiscard]] Head& head() { return head_; }
    [[nodiscard]] const Head& head() const { return head_; }
    [[nodiscard]] Readouts& readouts() { return readouts_; }

    bool solve(std::span<const double> theta, std::span<double> values) override;
    void pullback(std::span<const double> weights, std::span<double> gradient) override;
    void tangent(std::span<const double> direction, std::span<double> change) override;
    Reader reader(const Probe& probe) override { return head_.reader(probe, head_.theta, head_.weights); }
    [[nodiscard]] Effort effort() const override { return effort_; }

private:
    bool attempt(double fraction, std::span<const double> theta);
    void count_work();

    Head head_;
    Readouts readouts_;
    Budget budget_;
    Effort effort_;
    double counted_ = 0;
    Vector gap_;
    Vector heading_;
    Vector trial_;
    std::vector<double> trial_theta_;
    std::vector<double> home_theta_;
    Vector home_weights_;
    double home_loss_;
};

}  // namespace bbilo
