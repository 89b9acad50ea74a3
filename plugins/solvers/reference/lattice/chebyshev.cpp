#include "chebyshev.hpp"

#include "active_tiles.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace bbilo::reference {
namespace {

/// Of one step, relative to a field's largest value. Some tens of steps then add up to a hundredth.
constexpr double tolerance = 1e-3;

/// The last solve's steps serve until one errs this many times too much, so that the density is smooth nearby.
constexpr double outgrown = 4;

/// What a sleeping tile may be wrong by at the end, relative to the field's size.
constexpr double negligible = 1e-2;

/// No step is longer than this share of the time, nor has more stages, since rounding errors grow with their square.
constexpr double longest_share = 1.0 / 8;
constexpr double most_stages = 200;

/// A field that starts from nothing has a large relative error in any step, so none is cut below this share of the
/// time.
constexpr double shortest_share = 1e-4;

/// Of one sample's part in one tangent at one cell, with the stage's sums, in the units of Budget.
constexpr double work_of_a_sample = 0.9;

/// A stage is start * y0 + last * y[j-1] + older * y[j-2] + length * (rate * f(y[j-1]) + first_rate * f(y0)).
struct Stage {
    double start = 0;
    double last = 0;
    double older = 0;
    double rate = 0;
    double first_rate = 0;
    double time = 0;  ///< Of y[j-1], as a share of the step
};

/// The fewest stages that are stable up to `reach` along the negative axis.
std::vector<Stage> stages_for(double reach) {
    const auto count = static_cast<std::size_t>(1 + std::sqrt(1 + 1.54 * reach));
    const double w0 = 1 + 2.0 / 13 / static_cast<double>(count * count);
    // Chebyshev's polynomials at w0, with two derivatives.
    std::vector<double> value{1, w0};
    std::vector<double> slope{0, 1};
    std::vector<double> bend{0, 0};
    for (std::size_t j = 2; j <= count; ++j) {
        value.push_back(2 * w0 * value[j - 1] - value[j - 2]);
        slope.push_back(2 * w0 * slope[j - 1] - slope[j - 2] + 2 * value[j - 1]);
        bend.push_back(2 * w0 * bend[j - 1] - bend[j - 2] + 4 * slope[j - 1]);
    }
    const double w1 = slope[count] / bend[count];
    const auto b = [&](std::size_t j) {
        return bend[std::max<std::size_t>(j, 2)] / std::pow(slope[std::max<std::size_t>(j, 2)], 2);
    };
    std::vector<Stage> stages{{.start = 1, .first_rate = b(1) * w1}};
    for (std::size_t j = 2; j <= count; ++j) {
        const double last = 2 * w0 * b(j) / b(j - 1);
        const double older = -b(j) / b(j - 2);
        const double rate = last * w1 / w0;
        stages.push_back(
            {1 - last - older, last, older, rate, (b(j - 1) * value[j - 1] - 1) * rate, w1 * b(j - 1) * slope[j - 1]});
    }
    return stages;
}

class Chebyshev final : public Forward {
public:
    Chebyshev(const Problem& problem, std::shared_ptr<const Tiling> tiling, Budget budget)
        : tiles_(problem, std::move(tiling), std::move(budget)),
          tiling_(*tiles_.tiling),
          lanes_(1 + tiling_.unknowns.size()),
          tangents_(tiling_.unknowns.size(), {tiles_.state, std::vector<double>(probe_count(problem)),
                                              std::vector<double>(problem.dimension())}) {
        for (std::size_t k = 0; k < tangents_.size(); ++k) tangents_[k].direction[tiling_.unknowns[k]] = 1;
    }

    bool solve(std::span<const double> theta, std::span<double> values) override {
        begin(theta, values);
        for (double time = tiling_.time.lower;;) {
            tiles_.read_taps(time, tiles_.state, values);
            for (Tangent& tangent : tangents_) tiles_.read_taps(time, tangent.whole, tangent.probes);
            if (time < tiling_.time.upper) tiles_.wake(time, negligible);
            History::Step* step = tiles_.add_step(time);
            const double bound = step == nullptr ? NAN : tiles_.first_stage(*step);
            if (!std::isfinite(bound)) break;
            if (time == tiling_.time.upper) return true;
            if (!advance(*step, bound)) break;
            time = ends_[step->index];
        }
        ends_.clear();
        ++tiles_.effort.failures;
        return false;
    }

    void pullback(std::span<const double> weights, std::span<double> gradient) override {
        for (std::size_t k = 0; k < tangents_.size(); ++k) {
            gradient[tiling_.unknowns[k]] +=
                std::inner_product(weights.begin(), weights.end(), tangents_[k].probes.begin(), 0.0);
        }
    }

    void tangent(std::span<const double> direction, std::span<double> change) override {
        std::ranges::fill(change, 0);
        for (std::size_t k = 0; k < tangents_.size(); ++k) {
            combine(change.data(), direction[tiling_.unknowns[k]], tangents_[k].probes.data(), change.data(),
                    change.size());
        }
    }

    Reader reader(const Probe& probe) override { return tiles_.history.reader(tiling_, probe); }
    [[nodiscard]] Effort effort() const override { return tiles_.effort; }

private:
    /// The derivatives in one unknown.
    struct Tangent {
        std::vector<double> whole;
        std::vector<double> probes;
        std::vector<double> direction;
    };

    /// Packed arrays of the state, or of one tangent. Both follow the same recurrence.
    struct Lane {
        std::vector<double> start, first_rate, last, older;
    };

    std::vector<double>& whole(std::size_t lane) { return lane == 0 ? tiles_.state : tangents_[lane - 1].whole; }

    void begin(std::span<const double> theta, std::span<double> values) {
        std::ranges::fill(values, 0);
        tiles_.begin(theta);
        const std::size_t cells = tiling_.lattice.size();
        for (Tangent& tangent : tangents_) {
            std::ranges::fill(tangent.probes, 0);
            for (std::size_t field = 0; field < tiling_.fields; ++field)
                tiles_.starts[field].tangent(tangent.direction, {&tangent.whole[field * cells], cells});
        }
        next_length_ = 0;
    }

    /// Calls `each` with a lane, a place in its packed arrays, and the rates of a tile from there on.
    template <typename Each>
    void for_rates(std::size_t awake, double time, Each each) {
        std::array<double, tile_size> change{};
        tiles_.for_awake(awake, [&](std::size_t tile, std::size_t field, const Tile::Unknowns& places, std::size_t at) {
            Pointwise& rate = tiles_.evaluate(tile, field, time);
            each(lanes_[0], at, rate.values());
            for (std::size_t k = 0; k < tangents_.size(); ++k) {
                const std::span own(change.data(), rate.size());
                rate.tangent(tangents_[k].direction, own);
                for (std::size_t s = 0; s < places.samples.size(); ++s)
                    places.samples[s].gather_product(rate.slope(s).data(), tangents_[k].whole.data(), own.data());
                each(lanes_[k + 1], at, own);
            }
            tiles_.effort.work +=
                work_of_a_sample * static_cast<double>(rate.size() * (places.samples.size() + 1) * tangents_.size());
        });
    }

    void start_lanes(const History::Step& step) {
        for (std::size_t k = 0; k < lanes_.size(); ++k) {
            Lane& lane = lanes_[k];
            for (auto* packed : {&lane.start, &lane.first_rate, &lane.last, &lane.older})
                packed->assign(step.awake * tiles_.history.width, 0);
            tiles_.for_awake(step.awake, [&](std::size_t, std::size_t, const Tile::Unknowns& places, std::size_t at) {
                places.own.gather(whole(k).data(), &lane.start[at]);
            });
        }
        for_rates(step.awake, step.time, [](Lane& lane, std::size_t at, std::span<const double> rates) {
            std::ranges::copy(rates, &lane.first_rate[at]);
        });
    }

    /// Moves the state and its tangents to the end of the step, from where `start_lanes` found them.
    void run_stages(const History::Step& step, double bound) {
        const std::vector<Stage> stages = stages_for(step.length * bound);
        for (Lane& lane : lanes_) {
            lane.last = lane.start;
            combine(lane.start.data(), step.length * stages[0].first_rate, lane.first_rate.data(), lane.older.data(),
                    lane.start.size());
        }
        finish_stage(step);
        for (const Stage& stage : std::span(stages).subspan(1)) {
            const double now = step.length * stage.rate;
            const double first = step.length * stage.first_rate;
            for_rates(step.awake, step.time + stage.time * step.length,
                      [&, stage](Lane& lane, std::size_t at, std::span<const double> rates) {
                          const double* start = &lane.start[at];
                          const double* first_rate = &lane.first_rate[at];
                          const double* last = &lane.last[at];
                          double* older = &lane.older[at];
#pragma omp simd
                          for (std::size_t i = 0; i < rates.size(); ++i) {
                              older[i] = stage.start * start[i] + stage.last * last[i] + stage.older * older[i] +
                                         now * rates[i] + first * first_rate[i];
                          }
                      });
            finish_stage(step);
        }
    }

    /// A stage has been written over the older one. It becomes the last, and the state.
    void finish_stage(const History::Step& step) {
        tiles_.draw();
        for (std::size_t k = 0; k < lanes_.size(); ++k) {
            std::swap(lanes_[k].last, lanes_[k].older);
            tiles_.for_awake(step.awake, [&](std::size_t, std::size_t, const Tile::Unknowns& places, std::size_t at) {
                places.own.scatter(&lanes_[k].last[at], whole(k).data());
            });
        }
    }

    /// The step's error over the tolerance, from its distance to the trapezoidal rule. Infinite if it blew up.
    double excess(const History::Step& step) {
        const Lane& lane = lanes_[0];
        std::vector<double> errors(tiling_.fields);
        std::vector<double> sizes(tiling_.fields);
        std::array<double, tile_size> gaps{};
        double total = 0;
        tiles_.for_awake(step.awake, [&](std::size_t tile, std::size_t field, const Tile::Unknowns&, std::size_t at) {
            const auto rates = tiles_.evaluate(tile, field, step.time + step.length).values();
            for (std::size_t i = 0; i < rates.size(); ++i) {
                gaps[i] =
                    lane.start[at + i] - lane.last[at + i] + step.length / 2 * (lane.first_rate[at + i] + rates[i]);
                total += gaps[i];
            }
            errors[field] = std::max(errors[field], 0.8 * largest({gaps.data(), rates.size()}));
            sizes[field] = std::max(
                {sizes[field], largest({&lane.start[at], rates.size()}), largest({&lane.last[at], rates.size()})});
        });
        double worst = 0;
        for (std::size_t field = 0; field < tiling_.fields; ++field)
            worst = std::fmax(worst, errors[field] / sizes[field]);
        return std::isfinite(total) ? worst / tolerance : INFINITY;
    }

    /// Takes the step that the last solve took, or else one that meets the tolerance. False if the solution blows up.
    bool advance(History::Step& step, double bound) {
        const double span = tiling_.time.length();
        const double longest = std::min(longest_share * span, 0.65 * most_stages * most_stages / bound);
        const double shortest = std::min(shortest_share * span, 1 / bound);
        const double stop = tiles_.taps.upper_bound(step.time)->first;
        if (next_length_ == 0) next_length_ = 1 / bound;
        start_lanes(step);
        while (true) {
            const bool known = step.index < ends_.size() && ends_[step.index] - step.time <= longest;
            const double wanted = std::clamp(next_length_, shortest, longest);
            if (!known) {
                const double count = std::ceil((stop - step.time) / wanted - 1e-9);
                ends_.resize(step.index);
                ends_.push_back(count <= 1 ? stop : step.time + (stop - step.time) / count);
            }
            step.length = ends_[step.index] - step.time;
            run_stages(step, bound);
            ++tiles_.effort.iterations;
            const double over = excess(step);
            next_length_ = step.length * std::clamp(0.8 / std::cbrt(over), 0.1, 4.0);
            if (over <= (known ? outgrown : 1)) return true;
            if (std::min(step.length, known ? INFINITY : wanted) <= shortest) return std::isfinite(over);
            ends_.resize(step.index);
        }
    }

    ActiveTiles tiles_;
    const Tiling& tiling_;
    std::vector<Lane> lanes_;  ///< The state's, and then each tangent's
    std::vector<Tangent> tangents_;
    std::vector<double> ends_;  ///< Of the steps
    double next_length_ = 0;
};

}  // namespace

std::unique_ptr<Forward> chebyshev_forward(const Problem& problem, std::shared_ptr<const Tiling> tiling,
                                           Budget budget) {
    return std::make_unique<Chebyshev>(problem, std::move(tiling), std::move(budget));
}

}  // namespace bbilo::reference
