#pragma once

#include <bbilo/error.hpp>

#include <string>
#include <string_view>

// UTF-8 text, whatever the locale.
namespace bbilo {

bool is_utf8(std::string_view bytes);
std::size_t character_count(std::string_view text);

/// The first byte of the character that holds byte `offset`.
std::size_t character_start(std::string_view text, std::size_t offset);

/// The characters, with Latin, Greek and Cyrillic capitals lowered.
std::u32string lower_case(std::string_view text);

/// Without blanks at either end, no-break and zero-width spaces among them.
std::string_view trimmed(std::string_view text);

/// With a space for each control character, so that a user's text cannot steer a terminal or break a line.
std::string printable(std::string_view text);

/// In single quotes for a message: printable, and cut short if it is long.
std::string quote(std::string_view text);

/// "1 row", "2 rows".
std::string counted(std::size_t count, std::string_view noun);

/// Where byte `offset` of a text was written.
Place place_within(const Text& text, std::size_t offset);

/// The part of a text that starts at byte `offset`, with its place.
Text part_of(const Text& text, std::size_t offset, std::size_t length = std::string::npos);

}  // namespace bbilo
