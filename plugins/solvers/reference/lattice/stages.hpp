#pragma once

#include <vector>

// Explicit schemes that need only the last two stages of a step.
namespace bbilo::reference {

/// A stage is start * y0 + last * y[j-1] + older * y[j-2] + length * (rate * f(y[j-1]) + first_rate * f(y0)).
struct Stage {
    double start = 0;
    double last = 0;
    double older = 0;
    double rate = 0;
    double first_rate = 0;
    double time = 0;  ///< Of y[j-1], as a share of the step
};

/// The classical Runge-Kutta scheme.
std::vector<Stage> classical_stages();

/// The Runge-Kutta-Chebyshev scheme of second order (Sommeijer, Shampine and Verwer, 1997), with the fewest stages that
/// are stable up to `reach` along the negative axis: s stages are stable over 0.65 s^2.
std::vector<Stage> chebyshev_stages(double reach);

}  // namespace bbilo::reference
