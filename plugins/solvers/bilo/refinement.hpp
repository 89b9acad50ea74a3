#pragma once

#include "bilo/accuracy.hpp"
#include "bilo/fit.hpp"

#include <optional>

namespace bbilo {

/// A network is good enough once widening it by half moves the posterior by less than this many standard deviations.
inline constexpr double enough = 0.04;

/// A solved head at the posterior's mode, and what is known of its accuracy.
struct Solved {
    Fit fit;
    Laplace laplace;          ///< Empty where only one theta is wanted
    double error = 0;         ///< In posterior standard deviations
    double largest_loss = 0;  ///< Over the positions where that error was measured
    bool unfinished = false;
};

/// Grows a one-layer network, and moves to the mode, until the network's growth no longer shows in the posterior.
class Refinement {
public:
    /// With `tolerance`, it stops instead once the paper's residual loss is below that. Work and losses go in `report`.
    Refinement(const Context& context, std::optional<double> tolerance, SolverReport& report);

    /// If `impatient`, it gives up at a moderate width where it is still far from done; it can be called again to go
    /// on.
    Solved for_posterior(Fit rough, bool impatient = false);
    Solved for_theta(Fit rough);

    /// Goes on until the network is also good enough at these positions.
    Solved for_positions(Solved solved, const Positions& positions);

private:
    /// Where `converge` stands between two rounds.
    struct Course {
        std::string stage;
        std::size_t next_grading = 0;
        Gap gap{INFINITY, INFINITY};
        int passes = 0;
        bool done = false;
    };
    void keep(const Course& course, Fit& fit, const std::vector<Observation>& seen);
    void recall(Course& course, Fit& fit, std::vector<Observation>& seen);

    Fit widen(const Fit& fit, const std::vector<Observation>& seen);
    std::vector<Observation> observe(const Fit& fit);
    std::vector<Observation> centre(Fit& fit);
    Solved converge(Fit fit, std::vector<Observation> seen, bool follow_mode);
    void try_grading(Fit& fit, std::vector<Observation>& seen, Gap& gap);
    [[nodiscard]] bool satisfied(const Fit& fit, const Gap& gap, int& passes) const;

    const Context& context_;
    std::optional<double> tolerance_;
    SolverReport& report_;
    Random random_;
    bool impatient_ = false;
    Laplace laplace_;
    Positions positions_;  ///< The mode first
};

}  // namespace bbilo
