#pragma once

#include "members/member.hpp"

// Given an ill-posed problem, a network picks one of its solutions without a word. These checks refuse only what
// the structure of the equations shows to be ill-posed, so they do not catch everything.
namespace bbilo {

/// Throws unless each field can have an equation of its own.
void check_equations(const Model& model, const Place& place);

/// Throws if an initial or boundary condition is missing, and names the face.
void check_conditions(const Problem& problem, const Place& place);

/// The conditions across one coordinate, where they are more than the equations need.
struct Surplus {
    std::size_t axis = 0;
    std::size_t needed = 0;
    std::vector<std::size_t> conditions;
};

/// For the first such coordinate, time before the others.
std::optional<Surplus> surplus_conditions(const Model& model);

/// Throws for a parameter or function that nothing depends on.
void check_all_used(const Problem& problem, std::span<const Member> members, const Settings& functions);

/// The ends of a coordinate that may need no condition: those where an equation is singular, as at the axis of
/// a cylinder, and both where a flow may leave by both: its velocity changes sign, or depends on the solution.
std::array<bool, 2> exempt_ends(const Problem& problem, const Coordinate& coordinate);

}  // namespace bbilo
