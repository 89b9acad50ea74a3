#include "active_tiles.hpp"

#include <algorithm>
#include <cmath>

namespace bbilo::reference {
namespace {

/// Of a rate, or of its derivative, at one cell, in the units of Budget: with the stage's sums, and for each sample.
constexpr double work_of_a_cell = 2.5;
constexpr double work_of_a_sample = 0.3;

constexpr std::size_t most_numbers = std::size_t{1} << 27;

}  // namespace

double largest(std::span<const double> values) {
    double most = 0;
    const double* data = values.data();
#pragma omp simd reduction(max : most)
    for (std::size_t i = 0; i < values.size(); ++i) most = std::max(most, std::abs(data[i]));
    return most;
}

ActiveTiles::ActiveTiles(std::shared_ptr<const Tiling> shared, Budget budget)
    : tiling(std::move(shared)),
      starts(tiling->starts),
      state(tiling->fields * tiling->lattice.size()),
      rates_(tiling->rates),
      initial_(starts.size() * tiling->lattice.size()),
      budget_(std::move(budget)),
      sizes_(tiling->fields) {
    for (const TileRate& rate : rates_) {
        double& work = works_.emplace_back(work_of_a_cell);
        for (const TileRate::Sum& sum : rate.sums()) work += work_of_a_sample * static_cast<double>(sum.size());
    }
    history.width = tiling->fields * tile_size;
    history.initial = starts.empty() ? tiling->initial : initial_;
    for (const Tile& tile : tiling->tiles) {
        for (const Tile::Unknowns& field : tile.fields) functions_.push_back(field.functions);
    }
}

TileRate& ActiveTiles::evaluate(std::size_t tile, std::size_t field, double time) {
    TileRate& rate = rates_[field];
    const std::size_t count = tiling->tiles[tile].count;
    const Tile::Unknowns& own = tiling->tiles[tile].fields[field];
    for (std::size_t s = 0; s < own.sums.size(); ++s) own.sums[s].apply(state.data(), rate.sum(s));
    for (std::size_t c = 0; c < own.coefficients.size(); ++c)
        std::copy_n(own.coefficients[c], count, rate.coefficient(c));
    for (std::size_t f = 0; f < own.functions.size(); ++f)
        std::ranges::copy(functions(tile, field)[f].values(), rate.function(f));
    rate.evaluate(count, time);
    effort.work += works_[field] * static_cast<double>(count);
    return rate;
}

void ActiveTiles::tangent(std::size_t tile, std::size_t field, std::span<const double> direction, const double* whole,
                          double* change) {
    TileRate& rate = rates_[field];
    const auto& sums = tiling->tiles[tile].fields[field].sums;
    const std::size_t count = rate.size();
    double* moved = scratch_.data();
    rate.tangent(direction, change);
    for (std::size_t k = 0; k < sums.size() + rate.functions().size(); ++k) {
        if (k < sums.size()) sums[k].apply(whole, moved);
        if (k >= sums.size()) functions(tile, field)[k - sums.size()].tangent(direction, {moved, count});
        const double* slope = rate.slope(k);
#pragma omp simd
        for (std::size_t i = 0; i < count; ++i) change[i] += slope[i] * moved[i];
    }
    effort.work += works_[field] * static_cast<double>(count);
}

void ActiveTiles::pullback(std::size_t tile, std::size_t field, const double* weights, std::span<double> gradient,
                           double* whole) {
    TileRate& rate = rates_[field];
    const auto& sums = tiling->tiles[tile].fields[field].sums;
    const std::size_t count = rate.size();
    double* scaled = scratch_.data();
    rate.pullback(weights, gradient);
    for (std::size_t k = 0; k < sums.size() + rate.functions().size(); ++k) {
        const double* slope = rate.slope(k);
#pragma omp simd
        for (std::size_t i = 0; i < count; ++i) scaled[i] = slope[i] * weights[i];
        if (k < sums.size()) sums[k].add_transposed(scaled, whole);
        if (k >= sums.size()) functions(tile, field)[k - sums.size()].pullback({scaled, count}, gradient);
    }
    effort.work += works_[field] * static_cast<double>(count);
}

// No eigenvalue is larger than the greatest sum of the sizes in a row of the Jacobian (Gershgorin).
double ActiveTiles::stiffness(std::size_t tile, std::size_t field) {
    TileRate& rate = rates_[field];
    const auto& sums = tiling->tiles[tile].fields[field].sums;
    double bound = 0;
    for (std::size_t s = 0; s < sums.size(); ++s) bound += sums[s].norm() * largest({rate.slope(s), rate.size()});
    return bound;
}

/// For the rate last evaluated: a bound on the sums of the Jacobian's rows.
double ActiveTiles::growth(std::size_t tile, std::size_t field) {
    TileRate& rate = rates_[field];
    const auto& sums = tiling->tiles[tile].fields[field].sums;
    double bound = 0;
    for (std::size_t s = 0; s < sums.size(); ++s) {
        const double* slope = rate.slope(s);
        const double least = sums[s].sums()[0];
        const double greatest = sums[s].sums()[1];
        double most = -INFINITY;
#pragma omp simd reduction(max : most)
        for (std::size_t i = 0; i < rate.size(); ++i)
            most = std::max(most, slope[i] * (slope[i] > 0 ? greatest : least));
        bound += most;
    }
    return bound;
}

void ActiveTiles::begin(std::span<const double> unknowns) {
    theta.assign(unknowns.begin(), unknowns.end());
    const std::size_t cells = tiling->lattice.size();
    for (std::size_t field = 0; field < starts.size(); ++field) {
        starts[field].set_theta(theta);
        starts[field].evaluate();
        std::ranges::copy(starts[field].values(), &initial_[field * cells]);
    }
    std::ranges::copy(history.initial, state.begin());
    for (std::size_t field = 0; field < tiling->fields; ++field) {
        sizes_[field] = largest(history.initial.subspan(field * cells, cells));
        rates_[field].set_theta(theta);
    }
    history.steps.clear();
    history.awake.clear();
    history.slots.assign(tiling->tiles.size(), History::asleep);
    watched_.assign(tiling->tiles.size(), false);
    frontier_.clear();
    growth_ = first_stiffness_ = 0;
    numbers_ = 0;
    for (std::size_t tile = 0; tile < tiling->tiles.size(); ++tile) {
        frontier_.push_back(tile);
        for (std::size_t field = 0; field < tiling->fields; ++field) {
            for (Pointwise& function : functions(tile, field)) function.set_theta(theta);
            evaluate(tile, field, tiling->time.lower);
            growth_ = std::max(growth_, growth(tile, field));
            first_stiffness_ = std::max(first_stiffness_, stiffness(tile, field));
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

void ActiveTiles::read_taps(double time, const std::vector<double>& whole, std::span<double> values) const {
    const auto found = tiling->taps.find(time);
    if (found == tiling->taps.end()) return;
    for (const Tap& tap : found->second) values[tap.value] += tap.weight * whole[tap.place];
}

}  // namespace bbilo::reference
