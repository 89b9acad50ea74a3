#pragma once

#include "march.hpp"

namespace bbilo::reference {

/// Everything that fixes the forward map.
struct Scheme {
    std::shared_ptr<const Form> form;
    Grid grid;
    Anchor anchor;
    double step_tolerance = 1e-3;
};

/// The scheme with its switches this many times as wide.
Scheme widened(const Problem& problem, Scheme scheme, double factor);

/// The scheme with its steps half as long.
Scheme with_shorter_steps(Scheme scheme);

/// The forward map at any theta. Where the scheme's cuts have passed each other or left the domain, it makes one for
/// that theta alone, which costs several solves; the result still depends on nothing but theta.
class ForwardMap final : public Forward {
public:
    ForwardMap(const Problem& problem, Scheme scheme, Budget budget = {});

    /// Finds the anchor at a theta, if the problem needs one.
    bool settle(std::span<const double> theta);

    /// The march on the scheme itself.
    March& march() { return own_; }

    /// True if that march holds the last solution.
    [[nodiscard]] bool on_scheme() const { return !other_; }

    bool solve(std::span<const double> theta, std::span<double> values) override;
    void pullback(std::span<const double> weights, std::span<double> gradient) override {
        current().pullback(weights, gradient);
    }
    void tangent(std::span<const double> direction, std::span<double> change) override {
        current().tangent(direction, change);
    }
    Reader reader(const Probe& probe) override;
    [[nodiscard]] Effort effort() const override;

private:
    March& current() { return other_ ? *other_ : own_; }
    bool solve_afresh(std::span<const double> theta, std::span<double> values);

    const Problem& problem_;
    Scheme scheme_;
    Budget budget_;
    March own_;
    std::unique_ptr<March> other_;  ///< For the last theta, if the scheme did not serve it
    Effort past_;                   ///< Of such marches before it
};

}  // namespace bbilo::reference
