#pragma once

#include "march.hpp"

namespace bbilo::reference {

inline constexpr std::array<double, 4> stage_times{0, 0.5, 0.5, 1};
inline constexpr std::array<double, 4> stage_weights{1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};

/// The method of lines with the classical Runge-Kutta scheme, and its discrete adjoint, for which it keeps every
/// step. A gradient's cost does not depend on the number of unknowns.
class Lines final : public LatticeMarch {
public:
    Lines(std::shared_ptr<const Tiling> tiling, Pace pace, Budget budget = {});

    bool solve(std::span<const double> theta, std::span<double> values) override;
    void pullback(std::span<const double> weights, std::span<double> gradient) override;
    void tangent(std::span<const double> direction, std::span<double> change) override;

private:
    double first_stage(const History::Step& step);
    void run_stages(const History::Step& step, std::size_t count, double* sum);
    void finish_step(const History::Step& step);
    void recall(const History::Step& step, std::size_t stage);

    Pace pace_;
    std::vector<double> other_;                  ///< Whole: a tangent or an adjoint
    std::array<std::vector<double>, 3> work_;    ///< Packed
    std::array<std::vector<double>, 3> stages_;  ///< Packed: the state at each stage after the first
};

}  // namespace bbilo::reference
