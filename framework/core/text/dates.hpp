#pragma once

#include "text/table.hpp"

namespace bbilo {

inline constexpr double seconds_a_day = 86400;

/// A date, a clock time, or both.
struct Moment {
    std::optional<int> day;     ///< Counted from 1970-01-01
    double seconds = 0;         ///< Since midnight. Without a day it may pass 24 hours
    std::optional<int> offset;  ///< Seconds ahead of UTC, if it says
};

/// `order` settles a date of numbers alone that does not start with its full year. If it is unknown, none such is read.
std::optional<Moment> read_moment(std::string_view text, DateOrder order);

/// True if a text is a date or a clock time in some order, and is not a number.
bool is_moment(std::string_view text);

/// As ISO 8601 has it, to the microsecond.
std::string moment_text(const Moment& moment);

}  // namespace bbilo
