#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>

namespace bbilo {

/// Estimates of a solver's error are of first order. Past this many sds they say only that it is large.
inline constexpr double greatest_stated_shift = 10;

/// Ends "moves a mean by": "about 0.31 posterior standard deviations", or words where a figure would mean nothing.
inline std::string shift_in_words(double sds, std::string_view qualifier) {
    if (!(sds <= greatest_stated_shift)) return "many times the posterior's width";
    return fmt::format("{} {:.2g} posterior standard deviations", qualifier, sds);
}

/// Ends "changes an sd by": "about 31%", or words where it has more than doubled.
inline std::string change_in_words(double share, std::string_view qualifier) {
    if (!(share < 0.995)) return "its own size or more";
    return fmt::format("{} {:.2g}%", qualifier, 100 * share);
}

}  // namespace bbilo
