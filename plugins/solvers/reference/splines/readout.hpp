#pragma once

#include <bbilo/solver.hpp>

#include "polynomials.hpp"
#include "space.hpp"

namespace bbilo::reference {

/// Where things lie in a trajectory: the state before each slab, then that slab's stages; and the last state.
struct Layout {
    std::size_t state_size = 0;
    std::size_t slab_size = 0;

    [[nodiscard]] std::size_t before(std::size_t slab) const { return slab * (state_size + slab_size); }
    [[nodiscard]] std::size_t stages(std::size_t slab) const { return before(slab) + state_size; }
};

/// What a trajectory is made of. All of it must outlive this.
struct Discretisation {
    const Form& form;
    const Grid& grid;
    const Space& space;
    const Radau& radau;
    Layout layout;
};

/// The linear map from a trajectory to a sample's values at points of the mapped coordinates.
class Readout {
public:
    Readout(const Discretisation& on, const Probe& probe);

    /// Moves to as many other points, without allocating.
    void relocate(const Points& points);

    [[nodiscard]] std::size_t size() const { return sampling_.rows(); }
    void apply(std::span<const double> trajectory, std::span<double> values) const;
    void add_transposed(std::span<const double> weights, std::span<double> by_trajectory) const;

private:
    Discretisation on_;
    Symbol sample_;
    Sampling sampling_;
    std::size_t stages_;
    std::size_t state_size_;
    std::vector<std::size_t> befores_;  ///< For each point, where its slab lies; empty for a steady problem
    std::vector<double> in_time_;       ///< For each point, the weights of the state before and of each stage
};

}  // namespace bbilo::reference
