#include "lines.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::reference {

Lines::Lines(std::shared_ptr<const Tiling> tiling, Pace pace, Budget budget)
    : LatticeMarch(std::move(tiling), std::move(budget)), pace_(pace), other_(tiles_.state) {
    for (auto& packed : work_) packed.resize(tiles_.tiling->tiles.size() * tiles_.history.width);
    stages_ = work_;
}

/// Keeps the state and its rate in the history, and returns a bound on the Jacobian's eigenvalues.
double Lines::first_stage(const History::Step& step) {
    double bound = 0;
    tiles_.for_awake(step.awake,
                     [&](std::size_t tile, std::size_t field, const Tile::Unknowns& places, std::size_t at) {
                         const TileRate& rate = tiles_.evaluate(tile, field, step.time);
                         places.own.gather(tiles_.state.data(), tiles_.history.packed(step, History::start) + at);
                         std::ranges::copy(rate.values(), tiles_.history.packed(step, History::rate) + at);
                         bound = std::max(bound, tiles_.stiffness(tile, field));
                     });
    return bound;
}

/// Each of the first `count` stages gives the next one's state, and adds its share to `sum`, if there is one.
void Lines::run_stages(const History::Step& step, std::size_t count, double* sum) {
    const double* start = tiles_.history.packed(step, History::start);
    for (std::size_t stage = 0; stage < count; ++stage) {
        if (stage > 0) recall(step, stage);
        tiles_.for_awake(step.awake, [&](std::size_t tile, std::size_t field, const Tile::Unknowns& /*places*/,
                                         std::size_t at) {
            const double* rate =
                stage == 0 ? tiles_.history.packed(step, History::rate) + at
                           : tiles_.evaluate(tile, field, step.time + stage_times[stage] * step.length).values().data();
            const std::size_t cells = tiles_.tiling->tiles[tile].count;
            if (sum != nullptr)
                combine((stage == 0 ? start : sum) + at, step.length * stage_weights[stage], rate, sum + at, cells);
            if (stage < 3) combine(start + at, step.length * stage_times[stage + 1], rate, &stages_[stage][at], cells);
        });
    }
}

void Lines::finish_step(const History::Step& step) {
    double* sum = work_[0].data();
    run_stages(step, 4, sum);
    tiles_.for_awake(step.awake, [&](std::size_t, std::size_t, const Tile::Unknowns& places, std::size_t at) {
        places.own.scatter(sum + at, tiles_.state.data());
    });
}

void Lines::recall(const History::Step& step, std::size_t stage) {
    const double* packed = stage == 0 ? tiles_.history.packed(step, History::start) : stages_[stage - 1].data();
    tiles_.for_awake(step.awake, [&](std::size_t, std::size_t, const Tile::Unknowns& places, std::size_t at) {
        places.own.scatter(packed + at, tiles_.state.data());
    });
}

bool Lines::solve(std::span<const double> theta, std::span<double> values) {
    std::ranges::fill(values, 0);
    count_solve();
    tiles_.begin(theta);
    const Coordinate& axis = tiles_.tiling->time;
    for (double time = axis.lower;;) {
        tiles_.draw();
        tiles_.read_taps(time, tiles_.state, values);
        if (time < axis.upper) tiles_.wake(time, pace_.negligible());
        History::Step* step = tiles_.add_step(time);
        if (step == nullptr) break;
        const double bound = first_stage(*step);
        if (!std::isfinite(bound)) break;
        if (time == axis.upper) {
            steps_ = step->index;
            if (finite()) return true;
            break;
        }
        const double longest = pace_.longest(axis, time, step->index, bound);
        const double stop = tiles_.tiling->taps.upper_bound(time)->first;
        const double count = std::ceil((stop - time) / longest - 1e-9);
        step->length = (stop - time) / std::max(count, 1.0);
        finish_step(*step);
        ++tiles_.effort.iterations;
        time = count <= 1 ? stop : time + step->length;
    }
    ++tiles_.effort.failures;
    return false;
}

}  // namespace bbilo::reference
