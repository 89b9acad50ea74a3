#include "macro_step.hpp"

#include <cmath>

namespace bbilo {
namespace {

/// A step that changes the energy by more is cut. One of the size that warm-up chooses seldom does.
constexpr double tolerated_error = 3;
constexpr int most_halvings = 6;

/// What the shortest steps leave is a jump in the density, as where a solver changes its route. A low one is crossed.
constexpr double tolerated_jump = 10;

/// Failed solves are dear, and at a wall no shorter step helps.
constexpr int most_failures = 3;

constexpr int none = -1;
constexpr int walled = -2;

/// The fewest halvings, below `limit`, that keep the energy. `to` starts as a copy of `from`, and ends where they lead.
int fewest_halvings(const Integrator& integrator, const Phase& from, Phase& to, double step, int limit, int& count) {
    const double before = from.energy();
    for (int halvings = 0, failures = 0; halvings < limit; ++halvings) {
        if (halvings > 0) to = from;
        double error = 0;
        for (int k = 0; k < 1 << halvings && std::isfinite(error); ++k, ++count) {
            integrator.leapfrog(to, std::ldexp(step, -halvings));
            error = std::abs(to.energy() - before);
        }
        if (error <= (halvings < most_halvings ? tolerated_error : tolerated_jump)) return halvings;
        if (!std::isfinite(error) && ++failures == most_failures) return walled;
        // Nor does one help over a jump in the density.
        if (std::isfinite(error) &&
            integrator.target.piece(to.site.position) != integrator.target.piece(from.site.position))
            return halvings;
    }
    return none;
}

}  // namespace

MacroStep::Ending MacroStep::take(const Integrator& integrator, Phase& phase, double step, int& count) {
    // A density that depends on the path cannot be retraced.
    if (integrator.target.drifts()) {
        integrator.leapfrog(phase, step);
        ++count;
        return Ending::whole;
    }
    start_ = phase;
    const int halvings = fewest_halvings(integrator, start_, phase, step, most_halvings + 1, count);
    if (halvings <= 0) return halvings == 0 ? Ending::whole : Ending::diverged;
    back_ = phase;
    return fewest_halvings(integrator, phase, back_, -step, halvings, count) == none ? Ending::divided
                                                                                     : Ending::irreversible;
}

}  // namespace bbilo
