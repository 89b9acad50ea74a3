#pragma once

#include "history.hpp"

#include <utility>

namespace bbilo::reference {

/// out = a + factor * b.
inline void combine(const double* a, double factor, const double* b, double* out, std::size_t count) {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) out[i] = a[i] + factor * b[i];
}

/// The largest size of any value.
double largest(std::span<const double> values);

/// What every march on a lattice needs, whatever its scheme: the state, its rates, its history and the probes' places.
/// A tile sleeps at its initial values until its rate could matter by the end, so the cost follows the part of the
/// lattice where anything happens.
class ActiveTiles {
public:
    /// A share of a probe's value. Steps end at the times when any is read.
    struct Tap {
        std::uint32_t value = 0;
        std::uint32_t place = 0;
        double weight = 0;
    };

    /// Throws InputError if the likelihood reads a derivative in time.
    ActiveTiles(const Problem& problem, std::shared_ptr<const Tiling> shared, Budget budget);

    /// Calls `each` with the tile, the field, their places in a whole array and their place in a packed one, for the
    /// first tiles awake.
    template <typename Each>
    void for_awake(std::size_t count, Each each);

    /// Sets the state to the initial values, with every tile asleep.
    void begin(std::span<const double> theta);

    /// Wakes the tiles that could otherwise be wrong at the end by this share of a field's size.
    void wake(double time, double negligible);

    /// Adds a step to the history, with room for the tiles that are awake. Null once that would pass a gigabyte.
    History::Step* add_step(double time);

    /// A tile's rate and its slopes, at the state.
    Pointwise& evaluate(std::size_t tile, std::size_t field, double time);

    /// Keeps the state and its rate in the history, and returns a bound on the Jacobian's eigenvalues.
    double first_stage(const History::Step& step);

    /// Adds the shares of the probes that are read at this time.
    void read_taps(double time, const std::vector<double>& whole, std::span<double> values) const;

    /// Draws the work done since the last call on the budget.
    void draw() { budget_.draw(effort.work - std::exchange(drawn_, effort.work)); }

    std::shared_ptr<const Tiling> tiling;
    std::vector<Pointwise> starts;
    std::map<double, std::vector<Tap>> taps;
    std::vector<double> state;  ///< Whole
    History history;
    Effort effort;

private:
    std::vector<Pointwise> rates_;
    Budget budget_;
    double drawn_ = 0;
    std::size_t numbers_ = 0;  ///< In the history

    std::vector<std::size_t> frontier_;  ///< Sleeping tiles that read one that is awake
    std::vector<bool> watched_;
    std::vector<double> sizes_;  ///< Of each field at the start
    double growth_ = 0;          ///< The fastest rate at which a small change grows
};

template <typename Each>
void ActiveTiles::for_awake(std::size_t count, Each each) {
    for (std::size_t slot = 0; slot < count; ++slot) {
        const std::size_t tile = history.awake[slot];
        for (std::size_t field = 0; field < tiling->fields; ++field)
            each(tile, field, tiling->tiles[tile].fields[field], slot * history.width + field * tile_size);
    }
}

}  // namespace bbilo::reference
