#pragma once

#include "polynomials.hpp"

#include <span>

namespace bbilo::reference {

/// Chooses the steps of an ordinary differential equation as it is solved. Frozen steps cannot serve a relaxation
/// oscillator or a thermostat, whose fast moments move with theta.
class StepControl {
public:
    StepControl(const Radau& radau, std::size_t fields, double tolerance);

    void reset();

    /// Starts the stages of a step from the last step's polynomial, whose length is 1 / `ratio` of this one's.
    void predict(std::span<const double> before, std::span<const double> last, double ratio, std::span<double> stages);

    /// A solved step's error as a multiple of the tolerance. One that is at most 1 is taken to be accepted.
    double judge(std::span<const double> before, std::span<const double> stages, bool predicted);

    /// What to multiply the length by, after a step with this error.
    [[nodiscard]] double growth(double error) const;

private:
    const Radau& radau_;
    double tolerance_;
    std::vector<double> highest_;  ///< The weights that give the highest term of a step's polynomial
    std::vector<double> weights_;
    std::vector<double> predicted_;  ///< Of each field: at the first stage
    std::vector<double> sizes_;      ///< Of each field so far
};

}  // namespace bbilo::reference
