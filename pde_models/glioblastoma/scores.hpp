#pragma once

#include "maps.hpp"

namespace glioblastoma {

/// Dice scores against the segmentation, of the whole tumour and of the core.
struct Overlap {
    Overlap(const Anatomy& anatomy, const Maps& maps);

    /// What a reader must know of them.
    [[nodiscard]] bbilo::Finding finding() const;

    std::array<double, 2> model{};
    std::array<double, 2> balls{};  ///< Of the tissue nearest the origin, as much as each region has
    bool flat = false;              ///< The balls are discs
};

/// In millimetres about the core.
inline constexpr double standard_margin = 15;

/// Two regions of the tissue that have one volume, and how much of the later core each holds.
struct Margins {
    Margins(const Anatomy& anatomy, const Maps& maps);

    Image standard;            ///< 1 within the standard margin
    Image model;               ///< 1 where the posterior mean of the density is greatest
    std::size_t recurred = 0;  ///< Voxels of the later core. With none, there are no shares
    double in_standard = 0;
    double in_model = 0;
};

}  // namespace glioblastoma
