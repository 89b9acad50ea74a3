#pragma once

#include "history.hpp"

#include <utility>

namespace bbilo::reference {

/// The largest size of any value.
double largest(std::span<const double> values);

/// What every march on a lattice needs, whatever its scheme: the state, its rates, its history and the probes' places.
/// A tile sleeps at its initial values until its rate could matter by the end, so the cost follows the part of the
/// lattice where anything happens.
class ActiveTiles {
public:
    ActiveTiles(std::shared_ptr<const Tiling> shared, Budget budget);

    /// Calls `each` with the tile, the field, their places in a whole array and their place in a packed one, for the
    /// first tiles awake.
    template <typename Each>
    void for_awake(std::size_t count, Each each);

    /// Sets the state to the initial values, with every tile asleep.
    void begin(std::span<const double> unknowns);

    /// Wakes the tiles that could otherwise be wrong at the end by this share of a field's size.
    void wake(double time, double negligible);

    /// The numbers in the history so far.
    [[nodiscard]] std::size_t kept() const { return numbers_; }

    /// Adds a step to the history, with room for the tiles that are awake. Null once that would pass a gigabyte.
    History::Step* add_step(double time);

    /// A tile's rate at the state. It lasts until the field's next.
    TileRate& evaluate(std::size_t tile, std::size_t field, double time);

    /// For the rate last evaluated: its change as theta and a whole array move together; and the transpose of that,
    /// which adds to both.
    void tangent(std::size_t tile, std::size_t field, std::span<const double> direction, const double* whole,
                 double* change);
    void pullback(std::size_t tile, std::size_t field, const double* weights, std::span<double> gradient,
                  double* whole);

    /// For the rate last evaluated: a bound on the size of the Jacobian's eigenvalues.
    double stiffness(std::size_t tile, std::size_t field);

    /// The same over every tile, at the start.
    [[nodiscard]] double first_stiffness() const { return first_stiffness_; }

    /// Adds the shares of the probes that are read at this time.
    void read_taps(double time, const std::vector<double>& whole, std::span<double> values) const;

    /// Draws the work done since the last call on the budget.
    void draw() { budget_.draw(effort.work - std::exchange(drawn_, effort.work)); }

    std::shared_ptr<const Tiling> tiling;
    std::vector<Pointwise> starts;
    std::vector<double> state;  ///< Whole
    History history;
    Effort effort;
    std::vector<double> theta;  ///< Of the last solve

private:
    double growth(std::size_t tile, std::size_t field);
    std::vector<Pointwise>& functions(std::size_t tile, std::size_t field) {
        return functions_[tile * tiling->fields + field];
    }

    std::vector<TileRate> rates_;
    std::vector<double> works_;  ///< Of each at one cell
    std::array<double, tile_size> scratch_{};
    std::vector<std::vector<Pointwise>> functions_;
    std::vector<double> initial_;  ///< Where it depends on theta
    Budget budget_;
    double drawn_ = 0;
    std::size_t numbers_ = 0;  ///< In the history

    std::vector<std::size_t> frontier_;  ///< Sleeping tiles that read one that is awake
    std::vector<bool> watched_;
    std::vector<double> sizes_;  ///< Of each field at the start
    double growth_ = 0;          ///< The fastest rate at which a small change grows
    double first_stiffness_ = 0;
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
