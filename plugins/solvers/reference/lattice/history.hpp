#pragma once

#include "tiling.hpp"

#include <bbilo/solver.hpp>

namespace bbilo::reference {

/// A solution over time, on the tiles that have woken. A "packed" array holds those in the order of waking, with
/// `tile_size` places for each field.
struct History {
    /// What is kept of each step. The last step has no length.
    enum Array { start, rate, arrays };

    struct Step {
        double time = 0;
        double length = 0;
        std::size_t awake = 0;  ///< How many tiles
        std::size_t index = 0;
    };

    static constexpr std::size_t asleep = -1;

    /// One of a step's packed arrays.
    [[nodiscard]] double* packed(const Step& step, std::size_t array) {
        return pool[step.index].data() + array * step.awake * width;
    }

    /// Reads a field at any points: in time by cubic Hermite interpolation between the steps.
    [[nodiscard]] Forward::Reader reader(const Tiling& tiling, const Probe& probe);

    std::size_t width = 0;        ///< Of a tile in a packed array
    std::vector<double> initial;  ///< Whole. A tile keeps these values while it sleeps
    std::vector<std::size_t> awake;
    std::vector<std::size_t> slots;  ///< Each tile's place in `awake`
    std::vector<Step> steps;
    std::vector<std::vector<double>> pool;  ///< By step. Later solves use it again
};

/// Where a probe reads its point `i`.
Offset place_of(const Probe& probe, std::size_t i);

}  // namespace bbilo::reference
