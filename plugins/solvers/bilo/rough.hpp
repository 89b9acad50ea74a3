#pragma once

#include "bilo/refinement.hpp"
#include "bilo/track.hpp"

namespace bbilo {

/// True of a small network whose error shows in the posterior.
bool is_rough(const Solved& solved);

/// The Forward of a head that leaves a large residual r. Condition 2 drops the terms in r from the derivative of the
/// normal equations g = J'r = 0. Here they matter: a gradient that is not the density's own makes a sampler crawl.
/// So this takes g's derivatives by differences, with J'J only as a preconditioner.
class Rough final : public Forward {
public:
    explicit Rough(const Fit& fit);

    bool solve(std::span<const double> theta, std::span<double> values) override;
    void pullback(std::span<const double> weights, std::span<double> gradient) override;
    void tangent(std::span<const double> direction, std::span<double> change) override {
        track_.tangent(direction, change);
    }
    Reader reader(const Probe& probe) override { return track_.reader(probe); }
    [[nodiscard]] Effort effort() const override { return effort_; }

private:
    struct Step {
        Vector weights;
        double length = 0;  ///< |J weights|
    };
    Step divide(const Vector& right);
    Vector normal_equations(const Vector& weights);

    Stance home_;
    Track track_;
    double home_loss_;
    Vector imbalance_;  ///< g at the solution
    Effort effort_;
};

}  // namespace bbilo
