#pragma once

#include "tiling.hpp"

namespace bbilo::reference {

/// A solution over time, on the tiles that have woken. A "packed" array holds those in the order of waking, with
/// `tile_size` places for each field.
class History {
public:
    /// What is kept of a step. A march may leave steps out, but not the first, nor the last, which has no length.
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

    /// Likewise a field, or its derivative in time, at every cell.
    void read_whole(const Tiling& tiling, std::size_t field, double time, int order, std::span<double> values);

    std::size_t width = 0;            ///< Of a tile in a packed array
    std::span<const double> initial;  ///< Whole. A tile keeps these values while it sleeps
    std::vector<std::size_t> awake;
    std::vector<std::size_t> slots;  ///< Each tile's place in `awake`
    std::vector<Step> steps;
    std::vector<std::vector<double>> pool;  ///< By step. Later solves use it again

private:
    /// The step in which a time lies, and the weights of the values and rates at its two ends.
    [[nodiscard]] std::pair<const Step*, std::array<double, 4>> around(double time, int order) const;
};

}  // namespace bbilo::reference
