#pragma once

#include "jumps/features.hpp"
#include "jumps/widening.hpp"

namespace bbilo::jumps {

/// The treatment that each step needs whatever the maps can do. The planes of a step that is sharpened or scaled are
/// changed to suit.
std::vector<Treatment> choose_treatments(const Written& written, std::span<Feature> features, const Model& model);

}  // namespace bbilo::jumps
