#pragma once

#include "active_tiles.hpp"
#include "model/lattice_solution.hpp"

namespace bbilo::reference {

/// How a march chooses its steps.
struct Pace {
    enum class Scheme {
        classical,  ///< Runge-Kutta of fourth order, whose cost grows with the stiffness
        chebyshev,  ///< Runge-Kutta-Chebyshev of second order, whose cost grows with the root of that
        rough,      ///< The same, with steps that adapt until it is right to about a hundredth
    };

    /// The classical scheme is stable up to 2.78 along the negative axis, and 2.83 along the imaginary one.
    static constexpr double stability = 2.6;

    /// Of the step after so many, where the Jacobian's eigenvalues have this bound.
    [[nodiscard]] double longest(const Coordinate& axis, double time, std::size_t taken, double bound) const;

    /// What a sleeping tile may be wrong by at the end, relative to the field's size.
    [[nodiscard]] double negligible() const;

    std::size_t steps = 16;  ///< No step is longer than one of so many equal ones, or than stability allows
    std::size_t split = 1;   ///< Divides that
    Scheme scheme = Scheme::classical;
};

/// A Forward that marches on a lattice.
class LatticeMarch : public Forward, public LatticeSolution {
public:
    Reader reader(const Probe& probe) final { return tiles_.history.reader(*tiles_.tiling, probe); }
    [[nodiscard]] Effort effort() const final { return tiles_.effort; }

    [[nodiscard]] std::span<const double> theta() const final { return tiles_.theta; }
    void read_whole(std::size_t field, double time, int order, std::span<double> values) final {
        tiles_.history.read_whole(*tiles_.tiling, field, time, order, values);
    }

    /// Of the last solve.
    [[nodiscard]] std::size_t steps() const { return steps_; }

protected:
    LatticeMarch(std::shared_ptr<const Tiling> tiling, Budget budget) : tiles_(std::move(tiling), std::move(budget)) {}

    /// The change of the initial values, as a whole array.
    void start_tangent(std::span<const double> direction, std::span<double> whole);

    void count_solve() { tiles_.effort.reference_solves = ++tiles_.effort.solves; }
    [[nodiscard]] bool finite() const;

    ActiveTiles tiles_;
    std::size_t steps_ = 0;
};

}  // namespace bbilo::reference
