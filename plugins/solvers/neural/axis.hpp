#pragma once

#include <bbilo/model.hpp>
#include <bbilo/network.hpp>

#include <vector>

namespace bbilo {

/// A place where an axis is stretched, in fractions of its length, and the share of the mapped axis that it gets.
struct Cluster {
    double centre = 0;
    double width = 1;
    double share = 0;
};

/// Maps a coordinate onto [-1, 1]: linearly, plus asinh((x - centre) / width) for each cluster. The network sees the
/// mapped coordinate and points are spread along it, so a thin layer gets more of both.
class Axis {
public:
    explicit Axis(Coordinate coordinate, std::vector<Cluster> clusters = {});

    [[nodiscard]] const Coordinate& coordinate() const { return coordinate_; }
    [[nodiscard]] const std::vector<Cluster>& clusters() const { return clusters_; }

    [[nodiscard]] double map(double x) const;
    [[nodiscard]] double unmap(double mapped) const;
    [[nodiscard]] Expr expression() const;

    /// The map's slope over a linear map's.
    [[nodiscard]] double stretch(double x) const;

private:
    Coordinate coordinate_;
    std::vector<Cluster> clusters_;
    double linear_share_ = 1;
};

using Axes = std::vector<Axis>;

Axes linear_axes(const Model& model);

void save_axes(State& state, const Axes& axes);
Axes load_axes(const State& state, const Model& model);

/// The mapped coordinates, encoded if there is an encoding, and the distance from each interface, which lets the
/// network's slope jump there (Tseng et al., 2023).
std::vector<Expr> coordinate_inputs(const Model& model, const Axes& axes, const Encoding& encoding, std::uint64_t seed);

}  // namespace bbilo
