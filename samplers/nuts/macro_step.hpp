#pragma once

#include "dynamics/integrator.hpp"

namespace bbilo {

/// A leapfrog step that is cut into 2, 4, 8... where it would be unstable, as in the neck of a funnel (Bou-Rabee,
/// Carpenter, Kleppe and Liu, "The Within-Orbit Adaptive Leapfrog No-U-Turn Sampler"). Elsewhere it costs nothing.
class MacroStep {
public:
    enum class Ending {
        whole,
        divided,
        irreversible,  ///< The step back would be cut otherwise, so the trajectory must end before this one
        diverged
    };

    explicit MacroStep(std::size_t dimension) : start_(dimension), back_(dimension) {}

    /// Adds its leapfrog steps to `count`.
    Ending take(const Integrator& integrator, Phase& phase, double step, int& count);

private:
    Phase start_;
    Phase back_;
};

}  // namespace bbilo
