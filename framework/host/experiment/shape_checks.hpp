#pragma once

#include <bbilo/problem.hpp>

#include <functional>

namespace bbilo {

/// Throws InputError for what a model on a shape cannot have, and for a condition that touches no boundary. With
/// `counting`, also for a part of the boundary that has too few conditions or too many.
void check_on_shape(const Problem& problem, const Model& stated, bool counting, const Place& conditions);

/// Puts points that are within rounding of the shape's surface on it, and throws InputError for one further out. The
/// rounding is that of the last decimal to which the points are written.
void move_onto_shape(const Model& model, Points& points, const std::function<Place(std::size_t)>& place_of);

}  // namespace bbilo
