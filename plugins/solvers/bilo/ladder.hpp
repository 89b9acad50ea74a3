#pragma once

#include "bilo/reduced_head.hpp"
#include "bilo/track.hpp"

#include <optional>

namespace bbilo {

/// What the chains share once pretraining is over.
struct Rungs {
    /// `turned` is the fit's head along the reduction's directions, if that is at hand.
    Rungs(Fit fit, Reduction reduction, const Head* turned = nullptr);

    Fit fit;
    Reduction reduction;
    std::optional<ReducedHead> reduced;
};

/// The Forward of a frozen network: the reduced head, and the whole head where that is not accurate enough.
class Ladder final : public Forward {
public:
    explicit Ladder(std::shared_ptr<const Rungs> rungs);

    bool solve(std::span<const double> theta, std::span<double> values) override;
    void pullback(std::span<const double> weights, std::span<double> gradient) override;
    void tangent(std::span<const double> direction, std::span<double> change) override;
    Reader reader(const Probe& probe) override;
    [[nodiscard]] Effort effort() const override { return effort_; }

    /// The reduced head's estimate of its error at the last solve.
    [[nodiscard]] double excess() const { return excess_; }

private:
    bool solve_reduced(std::span<const double> theta);
    bool solve_whole(std::span<const double> theta, bool reduced_converged);
    bool negligible(std::span<double> values);
    Head& active();

    std::shared_ptr<const Rungs> rungs_;
    std::optional<ReducedHead> reduced_;
    std::unique_ptr<Descent> descent_;
    std::optional<Track> whole_;  ///< Made when first needed: its work space is large
    std::unique_ptr<Posterior> judge_;
    bool escalated_ = false;
    double excess_ = 0;
    Effort effort_;
    std::vector<double> theta_;
    Vector weights_;
};

}  // namespace bbilo
