#pragma once

#include "bilo/head/continuation_solver.hpp"

namespace bbilo {

/// The Forward of a head of one slab that leaves a large residual r. Condition 2 drops the terms in r from the
/// derivative of the normal equations g = J'r = 0. Here they matter: a gradient that is not the density's own makes a
/// sampler crawl. So this takes g's derivatives by differences, with J'J only as a preconditioner.
class ExactHessianAdjoint final : public Forward {
public:
    explicit ExactHessianAdjoint(const Head& head);

    bool solve(std::span<const double> theta, std::span<double> values) override;
    void pullback(std::span<const double> weights, std::span<double> gradient) override;
    void tangent(std::span<const double> direction, std::span<double> change) override {
        solver_.tangent(direction, change);
    }
    Reader reader(const Probe& probe) override { return solver_.reader(probe); }
    [[nodiscard]] Effort effort() const override { return solver_.effort(); }

private:
    struct Step {
        Vector weights;
        double length = 0;  ///< |J weights|
    };

    Slab& slab() { return solver_.head().system.slabs().front(); }
    Step divide(const Vector& right);
    Vector normal_equations(const Vector& weights);

    std::vector<double> home_theta_;
    Vector home_weights_;
    ContinuationSolver solver_;
    double home_loss_;
    Vector imbalance_;  ///< g at the solution
};

}  // namespace bbilo
