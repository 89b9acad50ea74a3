#pragma once

#include "history.hpp"

#include <utility>

namespace bbilo::reference {

inline constexpr std::array<double, 4> stage_times{0, 0.5, 0.5, 1};
inline constexpr std::array<double, 4> stage_weights{1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};

/// out = a + factor * b.
inline void combine(const double* a, double factor, const double* b, double* out, std::size_t count) {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) out[i] = a[i] + factor * b[i];
}

/// No step is longer than one of `steps` equal ones, or than stability allows; `split` then divides that.
struct Pace {
    std::size_t steps = 16;
    std::size_t split = 1;
};

/// The method of lines with the classical Runge-Kutta scheme, and its discrete adjoint. A tile sleeps at its initial
/// values until its rate could matter by the end, so the cost follows the part of the lattice where anything happens.
class Lines final : public Forward {
public:
    /// Throws InputError if the likelihood reads a derivative in time.
    Lines(const Problem& problem, std::shared_ptr<const Tiling> tiling, Pace pace, Budget budget = {});

    bool solve(std::span<const double> theta, std::span<double> values) override;
    void pullback(std::span<const double> weights, std::span<double> gradient) override;
    void tangent(std::span<const double> direction, std::span<double> change) override;
    Reader reader(const Probe& probe) override { return history_.reader(*tiling_, probe); }
    [[nodiscard]] Effort effort() const override { return effort_; }

    [[nodiscard]] const History& history() const { return history_; }

private:
    /// A share of a probe's value. Steps end at the times when any is read.
    struct Tap {
        std::uint32_t value = 0;
        std::uint32_t place = 0;
        double weight = 0;
    };

    /// Calls `each` with the rate, the places and the place in a packed array, for each field of the first tiles awake.
    template <typename Each>
    void for_awake(std::size_t count, Each each);

    Pointwise& evaluate(std::size_t tile, std::size_t field, double time);
    void draw() { budget_.draw(effort_.work - std::exchange(drawn_, effort_.work)); }
    void begin(std::span<const double> theta);
    void wake(double time);
    double first_stage(const History::Step& step);
    void run_stages(const History::Step& step, std::size_t count, double* sum);
    void finish_step(const History::Step& step);
    void recall(const History::Step& step, std::size_t stage);
    void read_taps(double time, const std::vector<double>& whole, std::span<double> values) const;

    std::shared_ptr<const Tiling> tiling_;
    Pace pace_;
    std::vector<Pointwise> rates_;
    std::vector<Pointwise> starts_;
    std::map<double, std::vector<Tap>> taps_;
    History history_;
    Effort effort_;
    Budget budget_;
    double drawn_ = 0;

    std::vector<std::size_t> frontier_;  ///< Sleeping tiles that read one that is awake
    std::vector<bool> watched_;
    std::vector<double> sizes_;  ///< Of each field at the start
    double growth_ = 0;          ///< The fastest rate at which a small change grows

    std::vector<double> state_;                  ///< Whole
    std::vector<double> other_;                  ///< Whole: a tangent or an adjoint
    std::array<std::vector<double>, 3> work_;    ///< Packed
    std::array<std::vector<double>, 3> stages_;  ///< Packed: the state at each stage after the first
};

template <typename Each>
void Lines::for_awake(std::size_t count, Each each) {
    for (std::size_t slot = 0; slot < count; ++slot) {
        const std::size_t tile = history_.awake[slot];
        for (std::size_t field = 0; field < tiling_->fields; ++field)
            each(tile, field, tiling_->tiles[tile].fields[field], slot * history_.width + field * tile_size);
    }
}

}  // namespace bbilo::reference
