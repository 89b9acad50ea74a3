#pragma once

#include <string>
#include <string_view>

// What books and other programs call things. Each function gives the end of a message, which says how to write just
// that; or nothing, for a name that it does not know.
namespace bbilo {

std::string function_advice(std::string_view name);
std::string distribution_advice(std::string_view name);

/// For a name that is not called, or a character.
std::string symbol_advice(std::string_view name);

}  // namespace bbilo
