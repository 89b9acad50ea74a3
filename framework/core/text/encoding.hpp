#pragma once

#include <filesystem>
#include <span>
#include <string>

namespace bbilo {

/// The whole of a file. Throws InputError if it cannot be read, or is longer than `most_bytes`.
std::string read_bytes(const std::filesystem::path& file, std::size_t most_bytes);

struct Decoded {
    std::string text;       ///< UTF-8, with no byte-order mark and "\n" at each line's end
    std::string code_page;  ///< The legacy code page that had to be guessed, if any
};

/// Reads UTF-8, UTF-16, UTF-32 or a legacy code page. A file does not say which code page it is in, so the one that
/// spells most of the `expected` words is taken. Throws InputError for what is not text.
Decoded decode(std::string bytes, const std::string& file, std::span<const std::string> expected = {});

}  // namespace bbilo
