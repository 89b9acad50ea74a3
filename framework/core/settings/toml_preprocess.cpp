#include "settings/toml_preprocess.hpp"

#include "settings/node.hpp"
#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace bbilo {
namespace {

constexpr std::size_t most_values = 20'000;
constexpr std::string_view no_break_space = "\u00A0";

bool is_foreign(char c) {
    return static_cast<unsigned char>(c) >= 0x80;
}

/// The bytes of the comment or string at the front of a text; 0 if there is none.
std::size_t opaque_length(std::string_view text) {
    if (text.front() == '#') return std::min(text.find('\n'), text.size());
    if (text.front() != '"' && text.front() != '\'') return 0;
    const std::string_view mark = text.substr(0, text.starts_with(R"(""")") || text.starts_with("'''") ? 3 : 1);
    std::size_t length = mark.size();
    while (length < text.size() && !text.substr(length).starts_with(mark)) {
        length += text[length] == '\\' && mark.front() == '"' ? 2 : 1;
    }
    return std::min(length + mark.size(), text.size());
}

std::size_t word_length(std::string_view text) {
    const auto in_word = [](char c) {
        return is_foreign(c) || c == '_' || c == '-' || (c >= '0' && c <= '9') ||
               ((c | 0x20) >= 'a' && (c | 0x20) <= 'z');
    };
    std::size_t length = 0;
    while (length < text.size() && in_word(text[length]) && !text.substr(length).starts_with(no_break_space)) ++length;
    return length;
}

/// Curly quotes and dashes are mistakes, and are left for the parser to point at.
bool is_foreign_key(std::string_view word, std::string_view after) {
    const bool punctuation = word.find("\xE2\x80") != std::string_view::npos || word.starts_with("−");
    return trimmed(after.substr(0, 80)).find_first_of("=.]") == 0 && !punctuation &&
           std::ranges::any_of(word, is_foreign);
}

/// Keeps count of the punctuation outside strings and comments.
struct Size {
    std::size_t brackets = 0;
    std::size_t dots = 0;  ///< In the key or number at hand
    std::size_t values = 0;

    void see(char c) {
        brackets += c == '[' || c == '{' ? 1 : 0;
        brackets -= (c == ']' || c == '}') && brackets > 0 ? 1 : 0;
        values += c == '=' || c == ',' || c == '[' ? 1 : 0;
        dots = c == '=' || c == ',' || c == '\n' ? 0 : dots + (c == '.' ? 1 : 0);
    }
};

}  // namespace

std::string to_strict_toml(std::string_view toml, const std::string& source) {
    std::string strict;
    for (Size size; !toml.empty();) {
        const std::size_t word = word_length(toml);
        std::size_t length = std::max({opaque_length(toml), word, std::size_t{1}});
        if (toml.starts_with(no_break_space)) {
            length = no_break_space.size();
            strict += ' ';
        } else if (is_foreign_key(toml.substr(0, word), toml.substr(word))) {
            strict += fmt::format("\"{}\"", toml.substr(0, word));
        } else {
            strict += toml.substr(0, length);
        }
        size.see(toml.front());
        toml.remove_prefix(length);
        if (std::max(size.brackets, size.dots) > deepest_setting || size.values > most_values) {
            throw InputError({source, 1 + static_cast<int>(std::ranges::count(strict, '\n'))},
                             fmt::format("a spec may nest {} deep and hold {} values at most; put data in a file",
                                         deepest_setting, most_values));
        }
    }
    return strict;
}

}  // namespace bbilo
