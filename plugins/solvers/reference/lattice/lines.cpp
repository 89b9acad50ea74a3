#include "lines.hpp"

#include "../refusal/refusal.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::reference {
namespace {

/// The scheme is stable up to 2.78 along the negative axis, and 2.83 along the imaginary one.
constexpr double stability = 2.6;

/// What a sleeping tile may be wrong by at the end, relative to the field's size.
constexpr double negligible = 1e-6;

/// Of gathering and using one sample at one cell, in the units of Budget.
constexpr double work_of_a_sample = 1.7;

constexpr std::size_t most_numbers = std::size_t{1} << 27;

double largest(std::span<const double> values) {
    double most = 0;
    const double* data = values.data();
#pragma omp simd reduction(max : most)
    for (std::size_t i = 0; i < values.size(); ++i) most = std::max(most, std::abs(data[i]));
    return most;
}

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

Lines::Lines(const Problem& problem, std::shared_ptr<const Tiling> tiling, Pace pace, Budget budget)
    : tiling_(std::move(tiling)),
      pace_(pace),
      rates_(tiling_->rates),
      starts_(tiling_->starts),
      history_{.width = tiling_->fields * tile_size},
      budget_(std::move(budget)),
      sizes_(tiling_->fields),
      state_(tiling_->fields * tiling_->lattice.size()),
      other_(state_) {
    for (auto& packed : work_) packed.resize(tiling_->tiles.size() * history_.width);
    stages_ = work_;
    const Coordinate& time = tiling_->time;
    taps_[time.upper];
    std::uint32_t value = 0;
    std::vector<Lattice::Share> shares;
    for (const Probe& probe : probes(problem)) {
        if (probe.sample.order[time.index] > 0)
            refuse({}, "cannot observe a derivative in time on a lattice",
                   "write out the equation's right side instead");
        for (std::size_t i = 0; i < probe.points->count; ++i, ++value) {
            const Offset point = place_of(probe, i);
            tiling_->lattice.read(point, probe.sample.order, shares);
            auto& taps = taps_[std::clamp(point[time.index], time.lower, time.upper)];
            for (const auto& [cell, weight] : shares)
                taps.push_back(
                    {value, static_cast<std::uint32_t>(probe.sample.index * tiling_->lattice.size() + cell), weight});
        }
    }
}

Pointwise& Lines::evaluate(std::size_t tile, std::size_t field, double time) {
    Pointwise& rate = rates_[tile * tiling_->fields + field];
    const auto& samples = tiling_->tiles[tile].fields[field].samples;
    for (std::size_t s = 0; s < samples.size(); ++s) samples[s].gather(state_.data(), rate.sample(s).data());
    if (rate.samples().size() > samples.size()) std::ranges::fill(rate.sample(samples.size()), time);
    rate.evaluate();
    effort_.work += work_of_a_sample * static_cast<double>(rate.size() * (samples.size() + 1));
    return rate;
}

void Lines::begin(std::span<const double> theta) {
    for (std::size_t field = 0; field < starts_.size(); ++field) {
        starts_[field].set_theta(theta);
        starts_[field].evaluate();
        std::ranges::copy(starts_[field].values(), &state_[field * tiling_->lattice.size()]);
        sizes_[field] = largest(starts_[field].values());
    }
    history_.initial = state_;
    history_.steps.clear();
    history_.awake.clear();
    history_.slots.assign(tiling_->tiles.size(), History::asleep);
    watched_.assign(tiling_->tiles.size(), false);
    frontier_.clear();
    growth_ = 0;
    for (std::size_t tile = 0; tile < tiling_->tiles.size(); ++tile) {
        frontier_.push_back(tile);
        for (std::size_t field = 0; field < tiling_->fields; ++field) {
            rates_[tile * tiling_->fields + field].set_theta(theta);
            const std::size_t samples = tiling_->tiles[tile].fields[field].samples.size();
            growth_ = std::max(growth_, largest_row(evaluate(tile, field, tiling_->time.lower), samples, false));
        }
    }
}

void Lines::wake(double time) {
    const double left = tiling_->time.upper - time;
    const double allowed = negligible / std::pow(pace_.split, 4) * std::exp(-growth_ * left) / left;
    const std::size_t before = history_.awake.size();
    for (const std::size_t tile : frontier_) {
        bool stirs = !tiling_->restful;
        for (std::size_t field = 0; field < tiling_->fields && !stirs; ++field)
            stirs = !(largest(evaluate(tile, field, time).values()) <= allowed * sizes_[field]);
        if (!stirs) continue;
        history_.slots[tile] = history_.awake.size();
        history_.awake.push_back(tile);
    }
    std::erase_if(frontier_,
                  [&](std::size_t tile) { return !watched_[tile] || history_.slots[tile] != History::asleep; });
    for (std::size_t slot = before; slot < history_.awake.size(); ++slot) {
        for (const std::size_t reader : tiling_->tiles[history_.awake[slot]].readers) {
            if (history_.slots[reader] == History::asleep && !watched_[reader]) frontier_.push_back(reader);
            watched_[reader] = true;
        }
    }
}

/// Keeps the state and its rate, and returns a bound on the Jacobian's eigenvalues.
double Lines::first_stage(const History::Step& step) {
    double bound = 0;
    for_awake(step.awake, [&](std::size_t tile, std::size_t field, const Tile::Unknowns& places, std::size_t at) {
        const Pointwise& rate = evaluate(tile, field, step.time);
        places.own.gather(state_.data(), history_.packed(step, History::start) + at);
        std::ranges::copy(rate.values(), history_.packed(step, History::rate) + at);
        bound = std::max(bound, largest_row(rate, places.samples.size(), true));
    });
    return bound;
}

/// Each of the first `count` stages gives the next one's state, and adds its share to `sum`, if there is one.
void Lines::run_stages(const History::Step& step, std::size_t count, double* sum) {
    const double* start = history_.packed(step, History::start);
    for (std::size_t stage = 0; stage < count; ++stage) {
        if (stage > 0) recall(step, stage);
        for_awake(
            step.awake, [&](std::size_t tile, std::size_t field, const Tile::Unknowns& /*places*/, std::size_t at) {
                const double* rate =
                    stage == 0 ? history_.packed(step, History::rate) + at
                               : evaluate(tile, field, step.time + stage_times[stage] * step.length).values().data();
                const std::size_t cells = tiling_->tiles[tile].count;
                if (sum != nullptr)
                    combine((stage == 0 ? start : sum) + at, step.length * stage_weights[stage], rate, sum + at, cells);
                if (stage < 3)
                    combine(start + at, step.length * stage_times[stage + 1], rate, &stages_[stage][at], cells);
            });
    }
}

void Lines::finish_step(const History::Step& step) {
    double* sum = work_[0].data();
    run_stages(step, 4, sum);
    for_awake(step.awake, [&](std::size_t, std::size_t, const Tile::Unknowns& places, std::size_t at) {
        places.own.scatter(sum + at, state_.data());
    });
}

void Lines::recall(const History::Step& step, std::size_t stage) {
    const double* packed = stage == 0 ? history_.packed(step, History::start) : stages_[stage - 1].data();
    for_awake(step.awake, [&](std::size_t, std::size_t, const Tile::Unknowns& places, std::size_t at) {
        places.own.scatter(packed + at, state_.data());
    });
}

void Lines::read_taps(double time, const std::vector<double>& whole, std::span<double> values) const {
    const auto found = taps_.find(time);
    if (found == taps_.end()) return;
    for (const Tap& tap : found->second) values[tap.value] += tap.weight * whole[tap.place];
}

bool Lines::solve(std::span<const double> theta, std::span<double> values) {
    ++effort_.solves;
    ++effort_.reference_solves;
    std::ranges::fill(values, 0);
    begin(theta);
    const Coordinate& axis = tiling_->time;
    std::size_t used = 0;
    for (double time = axis.lower; used < most_numbers && history_.steps.size() < most_numbers / tile_size;) {
        draw();
        read_taps(time, state_, values);
        if (time < axis.upper) wake(time);
        const std::size_t index = history_.steps.size();
        History::Step& step = history_.steps.emplace_back(History::Step{time, 0, history_.awake.size(), index});
        if (index == history_.pool.size()) history_.pool.emplace_back();
        history_.pool[index].resize(History::arrays * step.awake * history_.width);
        used += history_.pool[index].size();
        const double bound = first_stage(step);
        if (!std::isfinite(bound)) break;
        if (time == axis.upper) {
            if (std::ranges::all_of(state_, [](double value) { return std::isfinite(value); })) return true;
            break;
        }
        // The first steps are short, to follow the quick modes while they die away.
        const double ease = std::min(1.0, 0.2 * (1 + static_cast<double>(history_.steps.size()) / pace_.split));
        const double longest = std::min(axis.length() / pace_.steps, ease * stability / bound) / pace_.split;
        const double stop = taps_.upper_bound(time)->first;
        const double count = std::ceil((stop - time) / longest - 1e-9);
        step.length = (stop - time) / std::max(count, 1.0);
        finish_step(step);
        ++effort_.iterations;
        time = count <= 1 ? stop : time + step.length;
    }
    ++effort_.failures;
    return false;
}

}  // namespace bbilo::reference
