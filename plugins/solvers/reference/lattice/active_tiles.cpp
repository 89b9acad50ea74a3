#include "active_tiles.hpp"

#include "../refusal/refusal.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::reference {
namespace {

/// Of gathering and using one sample at one cell, in the units of Budget.
constexpr double work_of_a_sample = 1.7;

constexpr std::size_t most_numbers = std::size_t{1} << 27;

/// The largest sum of a row of the Jacobian, or of its entries' sizes, which bounds every eigenvalue (Gershgorin).
double largest_row(const Pointwise& rate, std::size_t samples, bool absolute) {
    std::array<double, tile_size> sums{};
    const std::size_t count = rate.size();
    for (std::size_t s = 0; s < samples; ++s) {
        const double* slope = rate.slope(s).data();
#pragma omp simd
        for (std::size_t i = 0; i < count; ++i) sums[i] += absolute ? std::abs(slope[i]) : slope[i];
    }
    return absolute ? largest(sums) : std::ranges::max(sums);
}

}  // namespace

double largest(std::span<const double> values) {
    double most = 0;
    const double* data = values.data();
#pragma omp simd reduction(max : most)
    for (std::size_t i = 0; i < values.size(); ++i) most = std::max(most, std::abs(data[i]));
    return most;
}

ActiveTiles::ActiveTiles(const Problem& problem, std::shared_ptr<const Tiling> shared, Budget budget)
    : tiling(std::move(shared)),
      starts(tiling->starts),
      state(tiling->fields * tiling->lattice.size()),
      history{.width = tiling->fields * tile_size},
      rates_(tiling->rates),
      budget_(std::move(budget)),
      sizes_(tiling->fields) {
    const Coordinate& time = tiling->time;
    taps[time.upper];
    std::uint32_t value = 0;
    std::vector<Lattice::Share> shares;
    for (const Probe& probe : probes(problem)) {
        if (probe.sample.order[time.index] > 0)
            refuse({}, "cannot observe a derivative in time on a lattice",
                   "write out the equation's right side instead");
        for (std::size_t i = 0; i < probe.points->count; ++i, ++value) {
            const Offset point = place_of(probe, i);
            tiling->lattice.read(point, probe.sample.order, shares);
            auto& now = taps[std::clamp(point[time.index], time.lower, time.upper)];
            for (const auto& [cell, weight] : shares)
                now.push_back(
                    {value, static_cast<std::uint32_t>(probe.sample.index * tiling->lattice.size() + cell), weight});
        }
    }
}

Pointwise& ActiveTiles::evaluate(std::size_t tile, std::size_t field, double time) {
    Pointwise& rate = rates_[tile * tiling->fields + field];
    const auto& samples = tiling->tiles[tile].fields[field].samples;
    for (std::size_t s = 0; s < samples.size(); ++s) samples[s].gather(state.data(), rate.sample(s).data());
    if (rate.samples().size() > samples.size()) std::ranges::fill(rate.sample(samples.size()), time);
    rate.evaluate();
    effort.work += work_of_a_sample * static_cast<double>(rate.size() * (samples.size() + 1));
    return rate;
}

void ActiveTiles::begin(std::span<const double> theta) {
    ++effort.solves;
    ++effort.reference_solves;
    for (std::size_t field = 0; field < starts.size(); ++field) {
        starts[field].set_theta(theta);
        starts[field].evaluate();
        std::ranges::copy(starts[field].values(), &state[field * tiling->lattice.size()]);
        sizes_[field] = largest(starts[field].values());
    }
    history.initial = state;
    history.steps.clear();
    history.awake.clear();
    history.slots.assign(tiling->tiles.size(), History::asleep);
    watched_.assign(tiling->tiles.size(), false);
    frontier_.clear();
    growth_ = 0;
    numbers_ = 0;
    for (std::size_t tile = 0; tile < tiling->tiles.size(); ++tile) {
        frontier_.push_back(tile);
        for (std::size_t field = 0; field < tiling->fields; ++field) {
            rates_[tile * tiling->fields + field].set_theta(theta);
            const std::size_t samples = tiling->tiles[tile].fields[field].samples.size();
            growth_ = std::max(growth_, largest_row(evaluate(tile, field, tiling->time.lower), samples, false));
        }
    }
}

void ActiveTiles::wake(double time, double negligible) {
    const double left = tiling->time.upper - time;
    const double allowed = negligible * std::exp(-growth_ * left) / left;
    const std::size_t before = history.awake.size();
    for (const std::size_t tile : frontier_) {
        bool stirs = !tiling->restful;
        for (std::size_t field = 0; field < tiling->fields && !stirs; ++field)
            stirs = !(largest(evaluate(tile, field, time).values()) <= allowed * sizes_[field]);
        if (!stirs) continue;
        history.slots[tile] = history.awake.size();
        history.awake.push_back(tile);
    }
    std::erase_if(frontier_,
                  [&](std::size_t tile) { return !watched_[tile] || history.slots[tile] != History::asleep; });
    for (std::size_t slot = before; slot < history.awake.size(); ++slot) {
        for (const std::size_t reader : tiling->tiles[history.awake[slot]].readers) {
            if (history.slots[reader] == History::asleep && !watched_[reader]) frontier_.push_back(reader);
            watched_[reader] = true;
        }
    }
}

History::Step* ActiveTiles::add_step(double time) {
    const std::size_t index = history.steps.size();
    if (numbers_ >= most_numbers || index >= most_numbers / tile_size) return nullptr;
    if (index == history.pool.size()) history.pool.emplace_back();
    history.pool[index].resize(History::arrays * history.awake.size() * history.width);
    numbers_ += history.pool[index].size();
    return &history.steps.emplace_back(History::Step{time, 0, history.awake.size(), index});
}

double ActiveTiles::first_stage(const History::Step& step) {
    double bound = 0;
    for_awake(step.awake, [&](std::size_t tile, std::size_t field, const Tile::Unknowns& places, std::size_t at) {
        const Pointwise& rate = evaluate(tile, field, step.time);
        places.own.gather(state.data(), history.packed(step, History::start) + at);
        std::ranges::copy(rate.values(), history.packed(step, History::rate) + at);
        bound = std::max(bound, largest_row(rate, places.samples.size(), true));
    });
    return bound;
}

void ActiveTiles::read_taps(double time, const std::vector<double>& whole, std::span<double> values) const {
    const auto found = taps.find(time);
    if (found == taps.end()) return;
    for (const Tap& tap : found->second) values[tap.value] += tap.weight * whole[tap.place];
}

}  // namespace bbilo::reference
