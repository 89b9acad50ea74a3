#pragma once

#include <string_view>

// Files that the build turns into text of the program.
namespace bbilo::embedded {

std::string_view vega();
std::string_view vega_licence();
std::string_view vega_lite();
std::string_view vega_lite_licence();
std::string_view page_script();
std::string_view page_style();

}  // namespace bbilo::embedded
