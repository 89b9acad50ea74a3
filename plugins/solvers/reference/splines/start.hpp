#pragma once

#include "stepper.hpp"

namespace bbilo::reference {

/// A state's fields and time derivatives, each as a component of its own.
class Components {
public:
    Components(const Form& form, const Grid& grid);

    [[nodiscard]] const Space& space() const { return space_; }
    [[nodiscard]] std::size_t first(std::size_t field) const;

    /// The component that a sample of a field reads.
    [[nodiscard]] Symbol of(Symbol sample) const;

    void gather(std::span<const double> state, std::span<double> values) const;
    void scatter(std::span<const double> values, std::span<double> state) const;

private:
    std::optional<Coordinate> time_;
    std::vector<std::size_t> fields_;  ///< Of each component
    Space space_;
    std::vector<std::size_t> places_;  ///< Of each coefficient in a state
};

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

    [[nodiscard]] double work() const { return stepper_.work(); }

private:
    Components components_;
    Stepper stepper_;
    Slab slab_;
    Band jacobian_;
    bool factorised_ = false;
    bool solved_ = false;
    std::vector<double> solution_;
    std::vector<double> work_;
};

}  // namespace bbilo::reference
