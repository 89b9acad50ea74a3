#include "sensitivities.hpp"

#include "stages.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace bbilo::reference {
namespace {

// For the rough scheme.

/// Of one step, relative to a field's largest value. Some tens of steps then add up to a hundredth.
constexpr double tolerance = 1e-3;

/// The last solve's steps serve until one errs this many times too much, so that the density is smooth nearby.
constexpr double outgrown = 4;

/// No step is longer than this share of the time.
constexpr double longest_share = 1.0 / 8;

/// A field that starts from nothing has a large relative error in any step, so none is cut below this share of the
/// time.
constexpr double shortest_share = 1e-4;

// For every scheme.

constexpr std::size_t most_steps = 1 << 17;

/// Rounding errors grow with the square of a step's stages, so none has over 200.
double longest_stable(double bound) {
    return 0.65 * 200 * 200 / bound;
}

/// The history takes every step while it has fewer numbers than this, and then only those at the marks.
constexpr std::size_t short_history = std::size_t{1} << 21;

/// The next of the times at which steps end, so that the history is exact there: sixteenths, and halves of the first.
double next_mark(const Coordinate& axis, double time) {
    const double share = (time - axis.lower) / axis.length() * (1 + 1e-9);
    double mark = (std::floor(16 * share) + 1) / 16;
    while (mark <= 1.0 / 16 && mark > 1.0 / 128 && mark / 2 > share) mark /= 2;
    return mark >= 1 ? axis.upper : axis.lower + mark * axis.length();
}

class Sensitivities final : public LatticeMarch {
public:
    Sensitivities(const Problem& problem, std::shared_ptr<const Tiling> tiling, Pace pace, Budget budget)
        : LatticeMarch(std::move(tiling), std::move(budget)),
          tiling_(*tiles_.tiling),
          pace_(pace),
          lanes_(1 + tiling_.unknowns.size()),
          tangents_(tiling_.unknowns.size(), {{}, {}, std::vector<double>(problem.dimension())}),
          values_(probe_count(problem)),
          wanted_(rough()) {
        for (std::size_t k = 0; k < tangents_.size(); ++k) tangents_[k].direction[tiling_.unknowns[k]] = 1;
    }

    /// The derivatives are carried if the last solve's were wanted. Otherwise they cost a second march.
    bool solve(std::span<const double> theta, std::span<double> values) override {
        count_solve();
        carried_ = std::exchange(wanted_, rough()) ? tangents_.size() : 0;
        if (march(theta, values)) return true;
        ends_.clear();
        ++tiles_.effort.failures;
        return false;
    }

    void pullback(std::span<const double> weights, std::span<double> gradient) override {
        carry();
        for (std::size_t k = 0; k < tangents_.size(); ++k) {
            gradient[tiling_.unknowns[k]] +=
                std::inner_product(weights.begin(), weights.end(), tangents_[k].probes.begin(), 0.0);
        }
    }

    void tangent(std::span<const double> direction, std::span<double> change) override {
        carry();
        std::ranges::fill(change, 0);
        for (std::size_t k = 0; k < tangents_.size(); ++k) {
            combine(change.data(), direction[tiling_.unknowns[k]], tangents_[k].probes.data(), change.data(),
                    change.size());
        }
    }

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

    [[nodiscard]] bool rough() const { return pace_.scheme == Pace::Scheme::rough; }

    void carry() {
        wanted_ = true;
        if (std::exchange(carried_, tangents_.size()) < tangents_.size()) march(std::vector(tiles_.theta), values_);
    }

    bool march(std::span<const double> theta, std::span<double> values) {
        std::ranges::fill(values, 0);
        tiles_.begin(theta);
        for (Tangent& tangent : std::span(tangents_).first(carried_)) {
            tangent.probes.assign(values.size(), 0);
            tangent.whole.resize(tiles_.state.size());
            start_tangent(tangent.direction, tangent.whole);
        }
        next_length_ = 0;
        const Coordinate& axis = tiling_.time;
        double mark = axis.lower;
        for (History::Step step{axis.lower};; ++step.index) {
            tiles_.read_taps(step.time, tiles_.state, values);
            for (std::size_t k = 0; k < carried_; ++k)
                tiles_.read_taps(step.time, tangents_[k].whole, tangents_[k].probes);
            if (step.time < axis.upper) tiles_.wake(step.time, pace_.negligible());
            step.awake = tiles_.history.awake.size();
            const double bound = start_lanes(step);
            if (!std::isfinite(bound) || step.index >= most_steps) return false;
            if ((step.time >= mark || tiles_.kept() < short_history) && !keep(step)) return false;
            steps_ = step.index;
            if (step.time == axis.upper) return finite();
            mark = next_mark(axis, step.time);
            if (!(rough() ? adapt(step, bound) : advance(step, bound, mark))) return false;
            step.time = ends_[step.index];
        }
    }

    bool keep(const History::Step& step) {
        const History::Step* kept = tiles_.add_step(step.time);
        if (kept == nullptr) return false;
        std::ranges::copy(lanes_[0].start, tiles_.history.packed(*kept, History::start));
        std::ranges::copy(lanes_[0].first_rate, tiles_.history.packed(*kept, History::rate));
        return true;
    }

    /// Calls `each` with a lane's number, a tile, a field, a place in the packed arrays, and the rates from there on.
    template <typename Each>
    void for_rates(std::size_t awake, double time, Each each) {
        std::array<double, tile_size> change{};
        tiles_.for_awake(awake, [&](std::size_t tile, std::size_t field, const Tile::Unknowns&, std::size_t at) {
            const TileRate& rate = tiles_.evaluate(tile, field, time);
            each(0, tile, field, at, rate.values());
            for (std::size_t k = 0; k < carried_; ++k) {
                tiles_.tangent(tile, field, tangents_[k].direction, tangents_[k].whole.data(), change.data());
                each(k + 1, tile, field, at, std::span(change.data(), rate.size()));
            }
        });
    }

    /// Returns a bound on the Jacobian's eigenvalues.
    double start_lanes(const History::Step& step) {
        for (std::size_t k = 0; k <= carried_; ++k) {
            Lane& lane = lanes_[k];
            for (auto* packed : {&lane.start, &lane.first_rate, &lane.last, &lane.older})
                packed->resize(step.awake * tiles_.history.width);
            tiles_.for_awake(step.awake, [&](std::size_t, std::size_t, const Tile::Unknowns& places, std::size_t at) {
                places.own.gather(whole(k).data(), &lane.start[at]);
            });
        }
        double bound = 0;
        for_rates(
            step.awake, step.time,
            [&](std::size_t lane, std::size_t tile, std::size_t field, std::size_t at, std::span<const double> rates) {
                std::ranges::copy(rates, &lanes_[lane].first_rate[at]);
                if (lane == 0) bound = std::max(bound, tiles_.stiffness(tile, field));
            });
        return bound;
    }

    /// Moves the state and its tangents to the end of the step, from where `start_lanes` found them.
    void run_stages(const History::Step& step, double bound) {
        const std::vector<Stage> stages =
            pace_.scheme == Pace::Scheme::classical ? classical_stages() : chebyshev_stages(step.length * bound);
        ++tiles_.effort.iterations;
        for (Lane& lane : std::span(lanes_).first(1 + carried_)) {
            lane.last = lane.start;
            combine(lane.start.data(), step.length * stages[0].first_rate, lane.first_rate.data(), lane.older.data(),
                    lane.start.size());
        }
        finish_stage(step);
        for (const Stage& stage : std::span(stages).subspan(1)) {
            const double now = step.length * stage.rate;
            const double first = step.length * stage.first_rate;
            for_rates(
                step.awake, step.time + stage.time * step.length,
                [&, stage](std::size_t k, std::size_t, std::size_t, std::size_t at, std::span<const double> rates) {
                    Lane& lane = lanes_[k];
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
        for (std::size_t k = 0; k <= carried_; ++k) {
            std::swap(lanes_[k].last, lanes_[k].older);
            tiles_.for_awake(step.awake, [&](std::size_t, std::size_t, const Tile::Unknowns& places, std::size_t at) {
                places.own.scatter(&lanes_[k].last[at], whole(k).data());
            });
        }
    }

    /// One of the equal steps that the pace allows up to the next mark or probe. False if they have become too short.
    bool advance(History::Step& step, double bound, double mark) {
        const double longest =
            std::min(pace_.longest(tiling_.time, step.time, step.index, bound), longest_stable(bound));
        const double stop = std::min(mark, tiling_.taps.upper_bound(step.time)->first);
        if (!(longest * most_steps > 1e-3 * tiling_.time.length())) return false;
        end_step(step, stop, longest);
        step.length = ends_[step.index] - step.time;
        run_stages(step, bound);
        return true;
    }

    void end_step(const History::Step& step, double stop, double longest) {
        const double count = std::ceil((stop - step.time) / longest - 1e-9);
        ends_.resize(step.index);
        ends_.push_back(count <= 1 ? stop : step.time + (stop - step.time) / count);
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
    bool adapt(History::Step& step, double bound) {
        const double span = tiling_.time.length();
        const double longest = std::min(longest_share * span, longest_stable(bound));
        const double shortest = std::min(shortest_share * span, 1 / bound);
        const double stop = tiling_.taps.upper_bound(step.time)->first;
        if (next_length_ == 0) next_length_ = 1 / bound;
        while (true) {
            const bool known = step.index < ends_.size() && ends_[step.index] - step.time <= longest;
            const double wanted = std::clamp(next_length_, shortest, longest);
            if (!known) end_step(step, stop, wanted);
            step.length = ends_[step.index] - step.time;
            run_stages(step, bound);
            const double over = excess(step);
            next_length_ = step.length * std::clamp(0.8 / std::cbrt(over), 0.1, 4.0);
            if (over <= (known ? outgrown : 1)) return true;
            if (std::min(step.length, known ? INFINITY : wanted) <= shortest) return std::isfinite(over);
            ends_.resize(step.index);
        }
    }

    const Tiling& tiling_;
    Pace pace_;
    std::vector<Lane> lanes_;  ///< The state's, and then each tangent's
    std::vector<Tangent> tangents_;
    std::vector<double> values_;  ///< Of a second march
    bool wanted_;
    std::size_t carried_ = 0;   ///< Tangents: all or none
    std::vector<double> ends_;  ///< Of the steps
    double next_length_ = 0;
};

}  // namespace

std::unique_ptr<LatticeMarch> march_with_sensitivities(const Problem& problem, std::shared_ptr<const Tiling> tiling,
                                                       Pace pace, Budget budget) {
    return std::make_unique<Sensitivities>(problem, std::move(tiling), pace, std::move(budget));
}

}  // namespace bbilo::reference
