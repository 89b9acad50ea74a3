#include "lines.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::reference {
namespace {

/// The scheme is stable up to 2.78 along the negative axis, and 2.83 along the imaginary one.
constexpr double stability = 2.6;

/// What a sleeping tile may be wrong by at the end, relative to the field's size.
constexpr double negligible = 1e-6;

}  // namespace

Lines::Lines(const Problem& problem, std::shared_ptr<const Tiling> tiling, Pace pace, Budget budget)
    : tiles_(problem, std::move(tiling), std::move(budget)), pace_(pace), other_(tiles_.state) {
    for (auto& packed : work_) packed.resize(tiles_.tiling->tiles.size() * tiles_.history.width);
    stages_ = work_;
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
    tiles_.begin(theta);
    const Coordinate& axis = tiles_.tiling->time;
    for (double time = axis.lower;;) {
        tiles_.draw();
        tiles_.read_taps(time, tiles_.state, values);
        if (time < axis.upper) tiles_.wake(time, negligible / std::pow(pace_.split, 4));
        History::Step* step = tiles_.add_step(time);
        if (step == nullptr) break;
        const double bound = tiles_.first_stage(*step);
        if (!std::isfinite(bound)) break;
        if (time == axis.upper) {
            if (std::ranges::all_of(tiles_.state, [](double value) { return std::isfinite(value); })) return true;
            break;
        }
        // The first steps are short, to follow the quick modes while they die away.
        const double ease = std::min(1.0, 0.2 * (1 + static_cast<double>(tiles_.history.steps.size()) / pace_.split));
        const double longest = std::min(axis.length() / pace_.steps, ease * stability / bound) / pace_.split;
        const double stop = tiles_.taps.upper_bound(time)->first;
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
