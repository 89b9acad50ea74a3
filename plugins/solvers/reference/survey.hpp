#pragma once

#include "march.hpp"

namespace bbilo::reference {

using Thetas = std::vector<std::vector<double>>;

/// What one solve shows: the data's readings, and each field at points scattered over the domain.
struct Sighting {
    Posterior::Readings readings;
    std::vector<std::vector<double>> fields;
};

/// How far apart two solutions are.
struct Distance {
    double data = 0;    ///< The 2-norm over all readings, in noise sds. No posterior mean moves by more, in its own sds
    double fields = 0;  ///< The worst field's root mean square, relative to its size
};

Distance distance(const Sighting& coarse, const Sighting& fine);

/// The solutions on one grid at several thetas.
struct Survey {
    /// A nonlinear steady problem is anchored at the first of the thetas, which is reached from the inits.
    Survey(const Problem& problem, const Form& form, const Grid& grid, const Thetas& thetas);

    std::unique_ptr<March> march;                    ///< It holds the solution at the first theta
    std::vector<std::optional<Sighting>> sightings;  ///< Empty where the solve failed
};

}  // namespace bbilo::reference
