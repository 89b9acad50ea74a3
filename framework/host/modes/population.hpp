#pragma once

#include "members/centring.hpp"
#include "members/joint_solver.hpp"

namespace bbilo {

/// A first fit of several experiments, which the search for modes starts from.
///
/// Random starts would seldom put every experiment in its best basin at once. So this searches each one's own
/// parameters, and climbs in all of them, by turns. On the way it standardises the hierarchy.
class Population {
public:
    Population(const Problem& whole, std::span<const Member> members);

    /// Returns theta. With `searching` off it only climbs from the inits.
    std::vector<double> fit(const JointSolver& solver, bool searching, const Context& context);

    /// The experiments whose own parameters have a second mode.
    [[nodiscard]] std::optional<Finding> finding() const;

    [[nodiscard]] State save() const;
    void load(const State& state);

private:
    std::unique_ptr<Forward> linearise_at(const JointSolver& solver, const std::vector<double>& theta,
                                          const Context& context);
    void fit_narrow_end(const JointSolver& solver, const Laplace& laplace, const Context& context);
    Laplace climb(const JointSolver& solver, std::vector<double>& theta, const Context& context);
    bool search_each(const JointSolver& solver, const Laplace& laplace, std::vector<double>& theta,
                     const Context& context);

    const Problem& whole_;
    std::span<const Member> members_;
    Linearisation data_;
    std::vector<double> ambiguous_;  ///< 1 for each such experiment
};

}  // namespace bbilo
