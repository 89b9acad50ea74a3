#include "history.hpp"

#include "numerics/hermite.hpp"

#include <algorithm>

namespace bbilo::reference {

std::pair<const History::Step*, std::array<double, 4>> History::around(double time, int order) const {
    const Step* step = &*(std::ranges::upper_bound(steps.begin() + 1, steps.end() - 1, time, {}, &Step::time) - 1);
    return {step, hermite_weights(time - step->time, step[1].time - step->time, order)};
}

void History::read_whole(const Tiling& tiling, std::size_t field, double time, int order, std::span<double> values) {
    const auto [step, weights] = around(time, order);
    const std::size_t cells = tiling.lattice.size();
    if (order == 0) std::ranges::copy(initial.subspan(field * cells, cells), values.begin());
    if (order > 0) std::ranges::fill(values, 0);
    std::array<double, tile_size> sums{};
    std::array<double, tile_size> resting{};
    for (std::size_t slot = 0; slot < step[1].awake; ++slot) {
        const Tile& tile = tiling.tiles[awake[slot]];
        const std::size_t at = slot * width + field * tile_size;
        tile.fields[field].own.gather(initial.data(), resting.data());
        sums.fill(0);
        for (std::size_t end = 0; end < 2; ++end) {
            const bool woken = slot < step[end].awake;
            const double* value = woken ? packed(step[end], start) + at : resting.data();
            combine(sums.data(), weights[2 * end], value, sums.data(), tile.count);
            if (woken)
                combine(sums.data(), weights[2 * end + 1], packed(step[end], rate) + at, sums.data(), tile.count);
        }
        tile.fields[0].own.scatter(sums.data(), values.data());
    }
}

Forward::Reader History::reader(const Tiling& tiling, const Probe& probe) {
    struct Part {
        std::size_t point = 0;
        double time = 0;
        Lattice::Share share;
    };
    std::vector<Part> parts;
    std::vector<Lattice::Share> shares;
    for (std::size_t i = 0; i < probe.points->count; ++i) {
        const Offset point = place_of(probe, i);
        tiling.lattice.read(point, probe.sample.order, shares);
        for (const auto& share : shares) parts.push_back({i, point[tiling.time.index], share});
    }
    return [this, &tiling, parts = std::move(parts), field = probe.sample.index,
            order = probe.sample.order[tiling.time.index]](std::span<double> values) {
        std::ranges::fill(values, 0);
        double time = NAN;
        const Step* step = steps.data();
        std::array<double, 4> weights{};
        for (const Part& part : parts) {
            if (part.time != time) {
                time = part.time;
                std::tie(step, weights) = around(time, order);
            }
            const auto [tile, place] = tiling.home(part.share.cell);
            double sum = 0;
            for (std::size_t end = 0; end < 2; ++end) {
                const bool woken = slots[tile] < step[end].awake;
                const std::size_t at = slots[tile] * width + field * tile_size + place;
                sum += woken ? weights[2 * end] * packed(step[end], start)[at] +
                                   weights[2 * end + 1] * packed(step[end], rate)[at]
                             : weights[2 * end] * initial[field * tiling.lattice.size() + part.share.cell];
            }
            values[part.point] += part.share.weight * sum;
        }
    };
}

}  // namespace bbilo::reference
