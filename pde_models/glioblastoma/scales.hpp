#pragma once

#include <optional>

namespace glioblastoma {

/// The tumour starts as seed_height * exp(-seed_decay * r^2), with r in millimetres.
inline constexpr double seed_height = 0.5;
inline constexpr double seed_decay = 0.1;

/// The densities at which the two regions are taken to show, before any are inferred.
inline constexpr double whole_density = 0.3;
inline constexpr double core_density = 0.7;

struct Scales {
    double diffusion = 0;  ///< In square millimetres
    double growth = 0;
};

/// The rates at which a round tumour in uniform white matter has those densities at these radii when t = 1. None where
/// the radii are too alike, or too far apart.
std::optional<Scales> characteristic_scales(double whole_radius, double core_radius);

}  // namespace glioblastoma
