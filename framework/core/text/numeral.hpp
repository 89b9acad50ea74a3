#pragma once

#include <optional>
#include <string_view>

namespace bbilo {

/// The finite number that a text spells with `decimal` ('.' or ',') as its decimal mark. Fortran's D exponent, a
/// Unicode minus, and thousands in groups of three are understood; the locale plays no part.
std::optional<double> read_numeral(std::string_view text, char decimal = '.');

}  // namespace bbilo
