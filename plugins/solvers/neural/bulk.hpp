#pragma once

#include <bbilo/model.hpp>
#include <bbilo/network.hpp>

// How large a network would be, found without making it.
namespace bbilo {

struct Bulk {
    Bulk(const Model& model, const Architecture& architecture, std::size_t width, std::size_t depth);

    double weights = 0;
    double units = 0;  ///< The numbers that a pass holds for one stream at one point
};

/// How many values and derivatives the equations take at each point, equation by equation.
double samples_a_point(const Model& model);

/// What LibTorch takes once it is loaded.
inline constexpr double backend_bytes = 1.5e8;

}  // namespace bbilo
