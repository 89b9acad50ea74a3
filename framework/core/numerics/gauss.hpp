#pragma once

#include <cstddef>
#include <vector>

namespace bbilo {

/// On [0, 1], with rising nodes.
struct GaussRule {
    std::vector<double> nodes;
    std::vector<double> weights;
};

inline constexpr std::size_t most_gauss_points = 32;

const GaussRule& gauss_legendre(std::size_t count);

}  // namespace bbilo
