// The exact derivatives of the steps that lines.cpp has taken: backward, and forward.
#include "lines.hpp"

#include <algorithm>

namespace bbilo::reference {

void Lines::pullback(std::span<const double> weights, std::span<double> gradient) {
    static constexpr std::array<double, tile_size> zeros{};
    auto& [adjoint, after, pull] = work_;
    std::ranges::fill(adjoint, 0);
    std::ranges::fill(other_, 0);
    // Moves what has gathered in the whole array into `pull`, and adds it to the adjoint.
    const auto collect = [&, &adjoint = adjoint, &pull = pull](std::size_t awake) {
        tiles_.for_awake(awake, [&](std::size_t tile, std::size_t, const Tile::Unknowns& places, std::size_t at) {
            places.own.gather(other_.data(), &pull[at]);
            places.own.scatter(zeros.data(), other_.data());
            combine(&adjoint[at], 1, &pull[at], &adjoint[at], tiles_.tiling->tiles[tile].count);
        });
    };
    for (std::size_t n = tiles_.history.steps.size(); n-- > 0;) {
        const History::Step& step = tiles_.history.steps[n];
        tiles_.draw();
        std::copy_n(adjoint.begin(), step.awake * tiles_.history.width, after.begin());
        if (step.length > 0) run_stages(step, 3, nullptr);
        for (std::size_t stage = 4; step.length > 0 && stage-- > 0;) {
            recall(step, stage);
            const double own = step.length * stage_weights[stage];
            const double onward = stage == 3 ? 0 : step.length * stage_times[stage + 1];
            tiles_.for_awake(step.awake, [&, &after = after, &pull = pull](std::size_t tile, std::size_t field,
                                                                           const Tile::Unknowns&, std::size_t at) {
                const TileRate& rate = tiles_.evaluate(tile, field, step.time + stage_times[stage] * step.length);
                double* seed = &pull[at];
                const double* later = &after[at];
                const std::size_t count = rate.size();
#pragma omp simd
                for (std::size_t i = 0; i < count; ++i) seed[i] = own * later[i] + onward * seed[i];
                tiles_.pullback(tile, field, seed, gradient, other_.data());
            });
            collect(step.awake);
        }
        if (const auto found = tiles_.tiling->taps.find(step.time); found != tiles_.tiling->taps.end()) {
            for (const auto& tap : found->second) other_[tap.place] += tap.weight * weights[tap.value];
            collect(step.awake);
        }
    }
    if (tiles_.tiling->restful) return;
    tiles_.for_awake(tiles_.history.awake.size(),
                     [&, &adjoint = adjoint](std::size_t, std::size_t, const Tile::Unknowns& places, std::size_t at) {
                         places.own.scatter(&adjoint[at], other_.data());
                     });
    const std::size_t cells = tiles_.tiling->lattice.size();
    for (std::size_t field = 0; field < tiles_.starts.size(); ++field)
        tiles_.starts[field].pullback({&other_[field * cells], cells}, gradient);
}

void Lines::tangent(std::span<const double> direction, std::span<double> change) {
    std::ranges::fill(change, 0);
    if (std::ranges::all_of(tiles_.tiling->unknowns, [&](std::size_t i) { return direction[i] == 0; })) return;
    start_tangent(direction, other_);
    std::ranges::copy(tiles_.history.initial, tiles_.state.begin());
    double* start = work_[0].data();
    double* sum = work_[1].data();
    double* next = work_[2].data();
    for (const History::Step& step : tiles_.history.steps) {
        tiles_.draw();
        tiles_.read_taps(step.time, other_, change);
        for (std::size_t stage = 0; step.length > 0 && stage < 4; ++stage) {
            recall(step, stage);
            tiles_.for_awake(
                step.awake, [&](std::size_t tile, std::size_t field, const Tile::Unknowns& places, std::size_t at) {
                    const TileRate& rate = tiles_.evaluate(tile, field, step.time + stage_times[stage] * step.length);
                    if (stage == 0) places.own.gather(other_.data(), start + at);
                    tiles_.tangent(tile, field, direction, other_.data(), next + at);
                    combine((stage == 0 ? start : sum) + at, step.length * stage_weights[stage], next + at, sum + at,
                            rate.size());
                    if (stage == 3) return;
                    const double lead = step.length * stage_times[stage + 1];
                    combine(start + at, lead, next + at, next + at, rate.size());
                    combine(tiles_.history.packed(step, History::start) + at, lead, rate.values().data(),
                            &stages_[stage][at], rate.size());
                });
            tiles_.for_awake(step.awake, [&](std::size_t, std::size_t, const Tile::Unknowns& places, std::size_t at) {
                places.own.scatter((stage < 3 ? next : sum) + at, other_.data());
            });
        }
    }
}

}  // namespace bbilo::reference
