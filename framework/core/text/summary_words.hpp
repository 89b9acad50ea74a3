#pragma once

#include <string_view>

namespace bbilo {

/// How much a cell reads like the label of an average or a total.
enum class Wording {
    none,
    doubtful,  ///< It could name something else: "Max", "SD", "Total station"
    plain,     ///< "Average", "Grand total", "Std. dev. (n = 12)"
};

Wording summary_wording(std::string_view cell);

}  // namespace bbilo
