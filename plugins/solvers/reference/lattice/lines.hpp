#pragma once

#include "active_tiles.hpp"

namespace bbilo::reference {

inline constexpr std::array<double, 4> stage_times{0, 0.5, 0.5, 1};
inline constexpr std::array<double, 4> stage_weights{1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};

/// No step is longer than one of `steps` equal ones, or than stability allows; `split` then divides that.
struct Pace {
    std::size_t steps = 16;
    std::size_t split = 1;
};

/// The method of lines with the classical Runge-Kutta scheme, and its discrete adjoint.
class Lines final : public Forward {
public:
    /// Throws InputError if the likelihood reads a derivative in time.
    Lines(const Problem& problem, std::shared_ptr<const Tiling> tiling, Pace pace, Budget budget = {});

    bool solve(std::span<const double> theta, std::span<double> values) override;
    void pullback(std::span<const double> weights, std::span<double> gradient) override;
    void tangent(std::span<const double> direction, std::span<double> change) override;
    Reader reader(const Probe& probe) override { return tiles_.history.reader(*tiles_.tiling, probe); }
    [[nodiscard]] Effort effort() const override { return tiles_.effort; }

    [[nodiscard]] const History& history() const { return tiles_.history; }

private:
    void run_stages(const History::Step& step, std::size_t count, double* sum);
    void finish_step(const History::Step& step);
    void recall(const History::Step& step, std::size_t stage);

    ActiveTiles tiles_;
    Pace pace_;
    std::vector<double> other_;                  ///< Whole: a tangent or an adjoint
    std::array<std::vector<double>, 3> work_;    ///< Packed
    std::array<std::vector<double>, 3> stages_;  ///< Packed: the state at each stage after the first
};

}  // namespace bbilo::reference
