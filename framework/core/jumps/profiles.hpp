#pragma once

#include "jumps/features.hpp"
#include "jumps/line.hpp"

namespace bbilo::jumps {

/// How a smooth function dies away from the middle of a front or a pulse, told by its argument alone.
struct Profile {
    enum class Kind {
        front,  ///< tanh and its like: it changes where the argument passes zero
        decay,  ///< exp: it falls away from the argument's greatest value
        power,  ///< A power or a quotient: it falls away from the argument's greatest or least magnitude
    };

    Kind kind = Kind::front;
    double unit = 1;         ///< Of a front: its argument's change over half a width. Of a power: the exponent
    bool long_tail = false;  ///< It dies away like a power of the distance
};

/// The profile of an operation that needs no exponent, if it has one.
std::optional<Profile> profile_of(Op op);

/// A narrow place on a line, and the value of the argument that marks it; without one, it is where the argument turns.
struct Narrow {
    Plane plane;
    std::optional<double> level;
};

/// Every place where the function of `argument` is narrow. A pulse is listed once for each side.
std::vector<Narrow> narrow_places(const Line& argument, const Profile& profile, const Coordinate& coordinate);

}  // namespace bbilo::jumps
