#pragma once

#include "jumps/joins.hpp"
#include "jumps/widening.hpp"

#include <map>

namespace bbilo::jumps {

/// By field: what must be added to the widened solution to restore the kinks that these layers round off. It is an
/// expression in that solution's value, the coordinates and theta. `near` is any ordinary point.
std::map<std::size_t, Expr> kinks_lost(std::span<const Layer> layers, std::span<const Treated> equations,
                                       const Model& model, const Point& near);

}  // namespace bbilo::jumps
