#pragma once

#include "jumps/written.hpp"

namespace bbilo::jumps {

/// An equation whose switches have been dealt with.
struct Treated {
    const Constraint* constraint = nullptr;
    const Written* written = nullptr;
    std::vector<Expr> values;  ///< What each step has become
    std::vector<Axes> sharp;   ///< For each step, the coordinates along which something in it jumps or is steep
    std::vector<Axes> jumps;   ///< Those along which something in it truly jumps
};

/// What is continuous across a plane along an axis, in the user's coordinates: for each field, its derivatives below
/// the highest, or fluxes in their place. It throws InputError if a jump is differentiated outside of any flux.
std::vector<std::vector<Expr>> joins_along(std::size_t axis, std::span<const Treated> equations, const Model& model);

}  // namespace bbilo::jumps
