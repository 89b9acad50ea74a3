#pragma once

#include "bilo/fit.hpp"

namespace bbilo {

/// The whole head as a Forward. Each solve continues from the last solution, in as many stages as it takes to stay on
/// one branch.
class Track final : public Forward {
public:
    explicit Track(Fit fit);

    /// Continues from this solution instead.
    void restart(std::span<const double> theta, const Vector& weights, double loss);

    /// Solves without reading the probes. On failure the fit stands at the furthest theta reached.
    bool reach(std::span<const double> theta);

    [[nodiscard]] Fit& fit() { return fit_; }

    bool solve(std::span<const double> theta, std::span<double> values) override;
    void pullback(std::span<const double> weights, std::span<double> gradient) override;
    void tangent(std::span<const double> direction, std::span<double> change) override;
    Reader reader(const Probe& probe) override;
    [[nodiscard]] Effort effort() const override { return effort_; }

private:
    bool attempt(double fraction, std::span<const double> theta);

    Fit fit_;
    std::unique_ptr<Descent> descent_;
    Effort effort_;
    Vector gap_;
    Vector heading_;
    Vector trial_;
    std::vector<double> trial_theta_;
};

}  // namespace bbilo
