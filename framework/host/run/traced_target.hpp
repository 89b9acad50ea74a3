#pragma once

#include <bbilo/solver.hpp>

#include <functional>
#include <vector>

namespace bbilo {

/// A posterior that remembers what it found at the positions last evaluated. A transition ends on one of those, so
/// recording a draw seldom costs another solve. It is also where a long transition is interrupted.
class TracedTarget final : public Target {
public:
    struct Visit {
        std::vector<double> position;
        std::vector<double> theta;
        std::vector<double> probed;
    };

    TracedTarget(const Problem& problem, std::unique_ptr<Forward> forward, std::function<void()> breathe);

    [[nodiscard]] std::size_t dimension() const override { return posterior_.dimension(); }
    double log_density(std::span<const double> position, std::span<double> gradient) override;
    [[nodiscard]] bool drifts() const override { return posterior_.drifts(); }
    void remember() override { posterior_.remember(); }
    void restore() override { posterior_.restore(); }
    void to_user(std::span<const double> position, std::span<double> theta) override {
        posterior_.to_user(position, theta);
    }
    bool from_user(std::span<const double> theta, std::span<double> position) override {
        return posterior_.from_user(theta, position);
    }
    std::size_t piece(std::span<const double> position) override { return posterior_.piece(position); }
    double log_jacobian(std::span<const double> position, std::span<double> gradient) override {
        return posterior_.log_jacobian(position, gradient);
    }

    Forward& forward() { return posterior_.forward(); }

    /// Whether visits hold the probes' values, from now on.
    void keep_probes(bool keep);

    /// Drops the visits made outside a transition.
    void forget() { visits_ = 0; }

    /// What was found at the position where a transition has just ended.
    const Visit& settle(std::span<const double> position);

private:
    const Problem& problem_;
    Posterior posterior_;
    std::function<void()> breathe_;
    bool keep_probes_ = false;
    std::vector<Visit> ring_;
    std::size_t visits_ = 0;  ///< In this transition
    Visit settled_;
};

}  // namespace bbilo
