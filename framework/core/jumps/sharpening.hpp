#pragma once

#include "jumps/joins.hpp"
#include "jumps/widening.hpp"

#include <map>

namespace bbilo::jumps {

/// What takes away the errors that go as the width of the layers.
struct Sharpening {
    /// By field: what must be added to the widened solution to restore the kinks that the layers round off. It is an
    /// expression in that solution's value, the coordinates and theta.
    std::map<std::size_t, Expr> kinks_lost;

    /// By equation: what must be added to it, for a latent heat to be released at the right temperature.
    std::map<std::size_t, Expr> recentrings;
};

/// `near` is any ordinary point.
Sharpening sharpen(std::span<const Layer> layers, std::span<const Treated> equations, const Model& model,
                   const Point& near);

}  // namespace bbilo::jumps
