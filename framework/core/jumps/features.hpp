#pragma once

#include "jumps/written.hpp"

namespace bbilo::jumps {

/// A further cut beside a plane. Another cut within `slack` of it serves as well.
struct Flank {
    double position = 0;
    double slack = 0;
};

/// Where a step of a residual switches, or is narrow, across one coordinate.
struct Plane {
    std::size_t axis = 0;
    double position = 0;
    double width = 0;            ///< From the plane to where most of the change is over; 0 for a switch or a kink
    std::optional<Expr> motion;  ///< The position in the parameters; empty if there is no closed form
    bool follows = false;        ///< It lies at an end or at an inner switch, and needs no motion of its own
    std::vector<Flank> flanks;
};

/// All that is sharp in one step, at the anchor.
struct Feature {
    std::vector<Plane> planes;
    std::size_t axis = 0;       ///< Of the kinks
    std::vector<double> kinks;  ///< The rows of a table
    std::vector<Expr> guards;   ///< In the parameters: one turns negative when a switch enters the domain
};

/// The least width that cells can resolve along a coordinate, with room for rounding.
double least_width(const Coordinate& coordinate);

/// The feature of each step. It throws InputError, at `constraint`, if a switch flips too often.
std::vector<Feature> find_features(const Written& written, const Constraint& constraint, const Model& model,
                                   std::span<const double> anchor);

}  // namespace bbilo::jumps
