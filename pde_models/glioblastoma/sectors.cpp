#include "sectors.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace glioblastoma {

// In space, toward the corners of an icosahedron, turned so that no plane of cells lies on a border.
Sectors::Sectors(std::size_t dimensions, const Point& centre) : centre_(centre) {
    for (int k = 0; k < 8 && dimensions == 2; ++k)
        directions_.push_back({std::cos(k * std::numbers::pi / 4), std::sin(k * std::numbers::pi / 4), 0});
    for (std::size_t k = 0; k < 12 && dimensions == 3; ++k) {
        Point corner{};
        corner.at(k % 3) = (k / 3 % 2 == 0 ? 1 : -1) / std::hypot(1, std::numbers::phi);
        corner.at((k + 1) % 3) = (k / 6 == 0 ? 1 : -1) * std::numbers::phi / std::hypot(1, std::numbers::phi);
        for (std::size_t a = 0; a < 2; ++a) {
            const double first = corner.at(a);
            corner.at(a) = std::cos(0.3) * first - std::sin(0.3) * corner.at(a + 1);
            corner.at(a + 1) = std::sin(0.3) * first + std::cos(0.3) * corner.at(a + 1);
        }
        directions_.push_back(corner);
    }
}

std::size_t Sectors::of(const Point& place) const {
    const Point outward = difference(place, centre_);
    return std::ranges::max_element(directions_, {}, [&](const Point& way) { return dot(way, outward); }) -
           directions_.begin();
}

}  // namespace glioblastoma
