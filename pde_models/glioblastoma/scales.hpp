#pragma once

#include "cells.hpp"

namespace glioblastoma {

/// The tumour starts as seed_height * exp(-seed_decay * r^2), with r in millimetres.
inline constexpr double seed_height = 0.5;
inline constexpr double seed_decay = 0.1;

/// The densities at which a round tumour's two regions are taken to show.
inline constexpr double whole_density = 0.3;
inline constexpr double core_density = 0.7;

struct Scales {
    double diffusion = 0;  ///< In square millimetres
    double growth = 0;
};

/// The rates at which a round tumour in uniform white matter has those densities at these radii when t = 1. None where
/// the radii are too alike, or too far apart.
std::optional<Scales> round_scales(std::size_t dimensions, double whole_radius, double core_radius);

/// The tumour that, in this anatomy, passes 0.3 and 0.6 in regions of the segmented sizes, or comes nearest to that.
struct SizeFit {
    Scales scales;

    /// Of each region's radius, in millimetres, from how the two shapes differ from one sector to the next.
    std::array<double, 2> standard_errors{};
};

SizeFit fit_sizes(const Cells& cells);

}  // namespace glioblastoma
