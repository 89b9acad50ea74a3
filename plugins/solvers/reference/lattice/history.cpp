#include "history.hpp"

#include "numerics/hermite.hpp"

#include <algorithm>

namespace bbilo::reference {

Offset place_of(const Probe& probe, std::size_t i) {
    Offset point = probe.sample.offset;
    for (std::size_t a = 0; a < probe.points->coordinates.size(); ++a) point[a] += probe.points->coordinates[a][i];
    return point;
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
                step = &*(std::ranges::upper_bound(steps.begin() + 1, steps.end() - 1, time, {}, &Step::time) - 1);
                weights = hermite_weights(time - step->time, step->length, order);
            }
            const auto [tile, place] = tiling.homes[part.share.cell];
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
