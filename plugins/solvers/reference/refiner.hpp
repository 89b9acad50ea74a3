#pragma once

#include "survey.hpp"

namespace bbilo::reference {

/// Everything that fixes the forward map, and what is known of its error.
struct Plan {
    Grid grid;
    Anchor anchor;
    double step_tolerance = 1e-3;
    Distance error;  ///< Against the grid bisected, at the thetas last seen
    bool at_limit = false;
    std::uint64_t solves = 0;
    bool hidden_jump = false;  ///< In a coefficient, between collocation points; `error` does not show it
};

/// Refines a plan's elements and steps until bisecting either changes too little to matter.
class Refiner {
public:
    /// What the user has fixed is not refined, but its error is still measured.
    struct Freedom {
        bool elements = true;
        bool steps = true;
        bool degree = true;
        bool stages = true;
    };

    Refiner(const Problem& problem, const Form& form, Freedom freedom, Plan& plan, const Context& context);

    /// Leaves the plan as it is if it errs by less than `patience` times `goal` at every theta; else refines it to the
    /// goal. True if it changed. The first theta is the centre, where a solution must exist, or it throws SolverError.
    bool refine(const Thetas& thetas, const Distance& goal, double patience = 1);

    /// Forgets the time steps, and chooses them for one theta.
    void restart_steps(const std::vector<double>& theta);

private:
    /// The error of each axis, then that of time.
    std::vector<Distance> measure(const Survey& base, const Thetas& thetas);
    bool improve(const Survey& base, const Thetas& thetas, const std::vector<double>& excesses);
    bool refine_axis(const Survey& base, std::size_t a, double excess, Grid& grid) const;
    bool refine_steps(const Thetas& thetas, double excess);
    void consider_more_stages(const Thetas& thetas);
    bool fit_steps(const Thetas& thetas);
    [[noreturn]] void give_up(std::span<const double> theta) const;

    const Problem& problem_;
    const Form& form_;
    Freedom freedom_;
    Plan& plan_;
    const Context& context_;
};

}  // namespace bbilo::reference
