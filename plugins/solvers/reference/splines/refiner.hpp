#pragma once

#include "grid_error.hpp"

namespace bbilo::reference {

/// Why a refinement ended. A saved state holds the number.
enum class Ending { accurate, too_large, fixed_by_user, out_of_rounds, too_slow, switch_too_narrow };

/// A scheme, and what is known of its error.
struct Plan : Scheme {
    Error error;  ///< Against finer schemes, at the thetas last seen
    Ending ending = Ending::accurate;
    std::string worst;  ///< What most of the error is owed to: "the elements along x"
    Effort effort;
};

/// Refines a plan's elements, steps and widening until halving any of them changes too little to matter.
class Refiner {
public:
    /// What the user has fixed is not refined, but its error is still measured.
    struct Freedom {
        bool elements = true;
        bool steps = true;
        bool degree = true;
        bool stages = true;
        bool observations = true;  ///< The observed columns may be used
    };

    Refiner(const Problem& problem, Freedom freedom, Plan& plan, const Context& context);

    /// Leaves the plan as it is if it errs by less than `patience` times `goal` at every theta; else refines it to the
    /// goal. True if it changed. The first theta is the centre, where a solution must exist, or it throws SolverError.
    bool refine(const Thetas& thetas, const Error& goal, double patience = 1);

    /// Places the cuts for one theta, unless they lie nearly right. True if it did.
    bool recentre(const std::vector<double>& theta);

    /// Forgets the time steps, and chooses them for one theta.
    void restart_steps(const std::vector<double>& theta);

private:
    static constexpr std::size_t most_elements = 2048;  ///< Along an axis, besides those that its stops make
    static constexpr int most_retreats = 2;

    /// The multiples of its share of the goal by which each part of the scheme errs.
    struct Excesses {
        std::vector<double> axes;
        double steps = 0;
        double widening = 0;
    };

    /// The plan before a switch was last narrowed, and what it gave at the centre.
    struct Wider {
        Plan plan;
        Evaluation centre;
    };

    [[nodiscard]] const Form& form() const { return *plan_.form; }
    void reform(const Smoothing& smoothing);
    bool find_shape(const Solutions& base, const std::vector<double>& theta, const Error& goal);
    [[nodiscard]] bool lost_switch(const Solutions& base, const Error& goal) const;
    void retreat();
    bool update_ranges(const Solutions& base);
    bool follow_kinks(const Solutions& base, const Thetas& thetas, const Error& goal);
    Error widening_error(const Solutions& base, const Thetas& thetas, Effort& effort) const;
    Excesses measure(const Solutions& base, const Thetas& thetas, const Error& goal);
    std::optional<Ending> improve(const Solutions& base, const Thetas& thetas, const Excesses& excesses);
    bool refine_elements(const Solutions& base, const std::vector<double>& excesses);
    bool refine_steps(const Thetas& thetas, double excess);
    void consider_more_stages(const Thetas& thetas);
    bool fit_steps(const Thetas& thetas);
    [[noreturn]] void give_up(std::span<const double> theta) const;

    const Problem& problem_;
    Freedom freedom_;
    Plan& plan_;
    const Context& context_;
    std::optional<Wider> wider_;
    int retreats_ = 0;
    std::optional<Laplace> shape_;  ///< Of the posterior, once solves are costly
};

/// As in "36 points and 20 time steps".
std::string describe(const Scheme& scheme);

}  // namespace bbilo::reference
