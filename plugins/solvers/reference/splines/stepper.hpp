#pragma once

#include "equations.hpp"

#include <algorithm>

namespace bbilo::reference {

/// Solves one slab for u, the coefficients at its stages, and differentiates that solution.
///
/// A state holds the coefficients at one instant, followed by each of their time derivatives below the highest. A
/// higher derivative is the Radau derivative of the one below, which is what a first-order system would give.
class Stepper {
public:
    /// Without `time` there is one stage and no state.
    Stepper(const Problem& problem, const Space& space, const std::vector<Block>& blocks,
            const std::optional<Coordinate>& time, std::size_t stages, std::size_t time_order);

    Equations& equations() { return equations_; }
    [[nodiscard]] const Radau& radau() const { return radau_; }
    [[nodiscard]] std::size_t size() const { return residual_.size(); }
    [[nodiscard]] std::size_t state_size() const { return levels_ * columns_; }
    [[nodiscard]] std::uint64_t iterations() const { return iterations_; }

    /// All its work so far, in the units of Budget.
    [[nodiscard]] double work() const { return spent_ + equations_.setup_work(); }

    /// The slab and the state before it must live until the next is entered.
    void enter(const Slab& slab, std::span<const double> before);

    /// Solves the slab by letting its length grow from nothing, which finds the root that belongs to the state before.
    /// `u` must be held at that state, and `trial` is work space.
    bool grow(const Slab& slab, Band& jacobian, std::span<double> u, std::span<double> trial);

    /// Sets every stage to the state before.
    void hold(std::span<double> u) const;

    std::span<const double> evaluate(std::span<const double> u);

    /// Assembles and factorises the Jacobian at the last evaluation.
    bool factorise(Band& jacobian);

    /// One Newton step from the last evaluation, which solves linear equations. False if the result is not finite.
    bool correct(const Band& jacobian, std::span<double> u);

    /// How far Newton's method may wander. One that must contract from the start stays on its branch, provided that
    /// it starts on it; one that starts from a mere prediction must also find it nearly right.
    enum class Search { nearby, contracting, free };

    /// Solves residual = target, or = 0 if that is empty. The Jacobian is left as that of some iterate.
    bool newton(Band& jacobian, std::span<double> u, Search search, std::span<const double> target = {});

    void leave(std::span<const double> u, std::span<double> after);

    /// The members below need the last evaluation and the Jacobian to be at the solution.
    /// Given weights on u and on the state after, adds those on the state before and on theta. It overwrites `by_u`.
    void pullback(const Band& jacobian, std::span<double> by_u, std::span<const double> by_after,
                  std::span<double> by_before, std::span<double> gradient);

    void tangent(const Band& jacobian, std::span<const double> direction, std::span<const double> before_change,
                 std::span<double> u_change, std::span<double> after_change);

private:
    void set_length(double length);
    void differentiate(Derivatives& x, std::span<const double> before) const;
    void differentiate_transposed(Derivatives& by_x, std::span<double> by_before) const;
    void read_last_stage(const Derivatives& x, std::span<double> state) const;
    double relative_size(std::span<const double> step, std::span<const double> u);

    Radau radau_;
    Equations equations_;
    std::size_t stages_;
    std::size_t columns_;
    std::size_t levels_;  ///< Of a state
    std::vector<std::size_t> components_;
    std::span<const double> before_;
    Derivatives chain_;
    Derivatives x_;
    Derivatives work_;
    std::vector<double> residual_;
    std::vector<double> step_sizes_;
    std::vector<double> solution_sizes_;
    std::uint64_t iterations_ = 0;
    double spent_ = 0;
};

/// Follows a solution while `solve(share, u)` moves the problem from share 0 to share 1, in steps short enough for it
/// to succeed. `trial` is work space.
template <typename Solve>
bool follow(std::span<double> u, std::span<double> trial, Solve solve) {
    constexpr int most_tries = 100;
    constexpr double shortest = 1.0 / 1024;
    double share = 0;
    double step = 1;
    for (int i = 0; i < most_tries && step >= shortest && share < 1; ++i) {
        std::ranges::copy(u, trial.begin());
        const double next = std::min(share + step, 1.0);
        const bool solved = solve(next, trial);
        step = (next - share) * (solved ? 1.5 : 0.5);
        if (!solved) continue;
        std::ranges::copy(trial, u.begin());
        share = next;
        step = std::max(step, shortest);
    }
    return share == 1;
}

}  // namespace bbilo::reference
