#pragma once

#include <bbilo/model.hpp>
#include <bbilo/network.hpp>

// How large a network would be, found without making it.
namespace bbilo {

struct Bulk {
    Bulk(const Model& model, const Architecture& architecture, std::size_t width, std::size_t depth);

    /// What a pass holds, with so many streams at all its points, and so many bytes a number.
    [[nodiscard]] double pass_bytes(double rows, double number) const;

    double weights = 0;
    double units = 0;  ///< The numbers that a pass holds for one stream at one point
};

/// How many values and derivatives the equations take at each point, equation by equation.
double samples_a_point(const Model& model);

/// A pass with more activations than this keeps only its inputs, and computes the rest again on the way back. That
/// costs up to half as much time again, but memory no longer grows as the points times the units.
inline constexpr double most_activation_bytes = 2.5e8;

/// What LibTorch takes once it is loaded.
inline constexpr double backend_bytes = 1.5e8;

}  // namespace bbilo
