#pragma once

#include <bbilo/model.hpp>

namespace bbilo::equation {

/// Adds "left = right" to the model.
void read_equation(const Text& text, const std::string& what, Model& model);

/// Adds "left = right at PLACE" or "periodic in x" to the model, whose equations must be complete.
void read_conditions(std::span<const Text> texts, Model& model);

}  // namespace bbilo::equation
