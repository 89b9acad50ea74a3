#pragma once

#include "readout.hpp"

namespace bbilo::reference {

/// A probe's values in the user's coordinates. Where those are mapped, its points move over the grid with theta, and
/// its derivatives are stretched. Nothing allocates once it is made.
class Observation {
public:
    Observation(const Problem& problem, const Discretisation& on, const Probe& probe);

    [[nodiscard]] std::size_t size() const { return readout_.size(); }

    void read(std::span<const double> theta, std::span<const double> trajectory, std::span<double> values);

    /// At the last reading: adds the weights on the trajectory, and those on theta that the points' motion gives.
    void pullback(std::span<const double> weights, std::span<double> by_trajectory, std::span<double> gradient);
    void tangent(std::span<const double> direction, std::span<const double> trajectory_change,
                 std::span<double> change);

private:
    /// Along one coordinate that moves.
    struct Motion {
        std::size_t coordinate = 0;
        Pointwise position;
        Readout slope;
    };

    Readout readout_;
    bool steps_vary_;  ///< From one solve to the next
    std::vector<Motion> motions_;
    std::optional<Pointwise> expansion_;  ///< The value to first order in the positions, which gives its derivatives
    Points mapped_;
    std::vector<double> scratch_;
};

}  // namespace bbilo::reference
