#pragma once

#include <bbilo/plugin.hpp>

#include <string>
#include <vector>

namespace bbilo {

/// The keys of a table that have been read so far, whether or not the user wrote them.
std::vector<std::string> declared_keys(const Settings& table);

/// A list of lists of strings or numbers, as text. An absent key is an empty list.
std::vector<std::vector<Text>> rows_of_texts(Settings& table, std::string_view key, std::string_view meaning,
                                             bool one_may_be_flat = false);

}  // namespace bbilo
