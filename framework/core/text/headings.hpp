#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// The names in a table's header, and the units that come with them.
namespace bbilo {

/// A name without its letter case and spaces.
std::u32string name_key(std::string_view name);
bool same_name(std::string_view a, std::string_view b);

struct Heading {
    std::string_view name;
    std::string_view unit;
};

/// Parts "t (h)", "t [h]", "t / h", "t, h" and "t in h". Other text is all name.
Heading split_heading(std::string_view text);

/// How a header's cell differs from a name.
enum class Likeness { exact, in_case, by_unit, in_case_and_unit, none };
Likeness likeness(std::string_view heading, std::string_view name);

/// The length of a unit of time such as "h" or "days". A year has 365.25 days, and a month is a twelfth of one.
std::optional<double> seconds_in(std::string_view unit);

bool is_length_unit(std::string_view unit);
bool is_temperature_unit(std::string_view unit);

/// The runs of letters in a text, in lower case.
std::vector<std::u32string> words_of(std::string_view text);

/// True if a list such as U"a b c" has this word.
bool is_among(std::u32string_view word, std::u32string_view list);

/// In any letter case. "s1" starts "s1 b", but not "s10".
bool starts_with_words(std::string_view text, std::string_view words);

}  // namespace bbilo
