#pragma once

#include <bbilo/solver.hpp>

#include "elements/march.hpp"

namespace bbilo::elements {

/// A probe's values as a function of the states and of theta. Where cuts move with theta, so do its points.
class Readout {
public:
    Readout(const Space& space, const Schedule& schedule, const Probe& probe);

    [[nodiscard]] std::size_t size() const { return value_.size(); }

    void read(std::span<const double> theta, const States& states, std::span<double> values);

    /// At the last reading.
    void pullback(std::span<const double> weights, States& by_states, std::span<double> gradient);
    void tangent(std::span<const double> direction, const States& changes, std::span<double> change);

private:
    /// One sample at one point.
    struct Tap {
        Row space;
        Row time;

        [[nodiscard]] double read(const States& states) const;
    };
    using Taps = std::vector<Tap>;

    struct Motion {
        std::size_t axis = 0;
        Pointwise position;
        Vector slopes;  ///< Of the value along that axis
    };

    [[nodiscard]] Taps taps_of(const Symbol& sample) const;

    const Space* space_;
    const Schedule* schedule_;
    Pointwise value_;
    Points points_;
    std::vector<Taps> taps_;  ///< For each of the value's samples
    std::vector<Motion> motions_;
    Vector scratch_;
};

/// The map from theta to the probes, in any space.
class GalerkinForward final : public Forward {
public:
    GalerkinForward(std::shared_ptr<const Space> space, std::shared_ptr<const Schedule> schedule, Anchor anchor,
                    Budget budget = {}, double last_step = usual_last_step);

    bool solve(std::span<const double> theta, std::span<double> values) override;
    void pullback(std::span<const double> weights, std::span<double> gradient) override;
    void tangent(std::span<const double> direction, std::span<double> change) override;
    Reader reader(const Probe& probe) override;
    [[nodiscard]] Effort effort() const override;

    March& march() { return march_; }

    /// Those that the last pullback or tangent left; none before the first.
    [[nodiscard]] const States& derivatives() const { return derivatives_; }

    /// The last solution, as one to follow.
    [[nodiscard]] Anchor solution() const;
    void follow(Anchor anchor) { anchor_ = std::move(anchor); }

private:
    std::shared_ptr<const Space> space_;
    std::shared_ptr<const Schedule> schedule_;
    Anchor anchor_;
    March march_;
    std::vector<Readout> readouts_;
    std::vector<double> theta_;
    bool solved_ = false;
    States derivatives_;
    Effort effort_;
};

}  // namespace bbilo::elements
