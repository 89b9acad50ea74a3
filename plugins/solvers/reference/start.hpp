#pragma once

#include "stepper.hpp"

namespace bbilo::reference {

/// The first state: the initial conditions, projected onto the splines. A field without a time derivative has no
/// initial value, and gets its guess, for Newton's method to start from.
class Start {
public:
    /// `unguessed` stands in for a missing guess.
    Start(const Problem& problem, const Form& form, const Grid& grid, double unguessed);

    bool solve(std::span<const double> theta, std::span<double> state);

    /// At the last solution.
    void pullback(std::span<const double> by_state, std::span<double> gradient);
    void tangent(std::span<const double> direction, std::span<double> state_change);

private:
    /// The unknowns are the fields and their time derivatives, each as a component of its own.
    struct Unknowns {
        explicit Unknowns(const Form& form);

        std::vector<std::size_t> fields;
        std::vector<std::size_t> firsts;  ///< For each field, the component of its value
    };

    Start(const Problem& problem, const Form& form, const Grid& grid, double unguessed, const Unknowns& unknowns);
    static std::vector<Block> blocks(const Problem& problem, const Form& form, const Grid& grid, double unguessed,
                                     const Unknowns& unknowns);
    void scatter(std::span<const double> values, std::span<double> state) const;

    Space space_;
    Stepper stepper_;
    Slab slab_;
    Band jacobian_;
    bool factorised_ = false;
    bool solved_ = false;
    std::vector<std::size_t> places_;  ///< Of each unknown in a state
    std::vector<double> solution_;
    std::vector<double> work_;
};

}  // namespace bbilo::reference
