#pragma once

#include <bbilo/solver.hpp>

#include <optional>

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

/// Empty where the solve failed. The Forward is left with the solution at the first theta.
std::vector<std::optional<Sighting>> sightings_of(const Problem& problem, Forward& forward, const Thetas& thetas);

}  // namespace bbilo::reference
