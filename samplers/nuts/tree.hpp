#pragma once

#include "macro_step.hpp"

namespace bbilo {

/// One transition of the No-U-Turn sampler: a trajectory that doubles, forward or backward, until it turns on itself,
/// and a multinomial draw from its points (Betancourt, arXiv 1701.02434). All its memory is taken at construction.
class Tree {
public:
    Tree(std::size_t dimension, int max_depth);

    Transition operator()(const Integrator& integrator, Site& site, double step_size, Random& random);

private:
    /// A stretch of the trajectory, in the order in which it was integrated.
    struct Stretch {
        explicit Stretch(std::size_t dimension);
        void start_at(const Phase& phase, double weight);

        /// Joins `next` to the end. False if the whole, or either part with its neighbouring point, has turned.
        bool join(const Stretch& next);

        std::vector<double> first;  ///< Momenta
        std::vector<double> last;
        std::vector<double> sum;
        double log_weight = 0;
        Site draw;
        double draw_energy = 0;
    };

    /// What every leaf of one transition shares.
    struct Walk {
        const Integrator& integrator;
        Random& random;
        double step = 0;
        double start_energy = 0;
        Transition report;
        std::size_t piece = 0;  ///< Of the target, at the start
        int telling_steps = 0;  ///< Those that count towards the acceptance rate
    };

    /// Integrates 2^depth steps on from `front_`. False if they diverge or turn.
    bool grow(Walk& walk, int depth, Stretch& stretch);
    bool add_leaf(Walk& walk, Stretch& stretch);

    int max_depth_;
    MacroStep step_;
    Phase front_;
    Phase back_;
    Stretch whole_;
    std::vector<Stretch> halves_;  ///< For each depth, the second half of a stretch one deeper
};

}  // namespace bbilo
