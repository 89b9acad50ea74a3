#pragma once

#include "march.hpp"
#include "sighting.hpp"

namespace bbilo::reference {

/// The solutions on one grid at several thetas.
struct Survey {
    /// A nonlinear steady problem is anchored at the first of the thetas, which is reached from the inits.
    Survey(const Problem& problem, const Form& form, const Grid& grid, const Thetas& thetas);

    std::unique_ptr<March> march;                    ///< It holds the solution at the first theta
    std::vector<std::optional<Sighting>> sightings;  ///< Empty where the solve failed
};

}  // namespace bbilo::reference
