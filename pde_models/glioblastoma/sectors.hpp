#pragma once

#include "grid.hpp"

namespace glioblastoma {

/// Eight equal sectors of a plane about a centre, or twelve of space.
class Sectors {
public:
    Sectors(std::size_t dimensions, const Point& centre);

    [[nodiscard]] std::size_t count() const { return directions_.size(); }
    [[nodiscard]] std::size_t of(const Point& place) const;

private:
    Point centre_;
    std::vector<Point> directions_;
};

}  // namespace glioblastoma
