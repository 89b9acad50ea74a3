#pragma once

#include "jumps/features.hpp"

namespace bbilo::jumps {

/// Collects the places that are sharp along one coordinate.
class Cuts {
public:
    explicit Cuts(Coordinate coordinate) : coordinate_(std::move(coordinate)) {}

    void add(double position) { exact_.push_back(position); }
    void add(const Plane& plane);

    /// Rising and strictly inside the domain, without the flanks that a neighbour makes needless.
    [[nodiscard]] std::vector<double> thinned() const;

private:
    Coordinate coordinate_;
    std::vector<double> exact_;
    std::vector<double> middles_;  ///< Of narrow features, which give way to a switch at the same place
    std::vector<Flank> flanks_;
};

}  // namespace bbilo::jumps
