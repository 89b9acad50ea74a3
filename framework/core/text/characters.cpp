#include "text/characters.hpp"

#include <algorithm>
#include <array>
#include <bit>

namespace bbilo {
namespace {

constexpr char32_t invalid = 0x110000;

bool continues(char byte) {
    return (static_cast<unsigned char>(byte) & 0xC0) == 0x80;
}

/// Takes one character off the front of a text that is not empty.
char32_t take_character(std::string_view& text) {
    const auto lead = static_cast<unsigned char>(text.front());
    text.remove_prefix(1);
    if (lead < 0x80) return lead;
    const int length = std::countl_one(lead);
    if (length < 2 || length > 4) return invalid;
    char32_t code = lead & (0x7F >> length);
    for (int i = 1; i < length; ++i) {
        if (text.empty() || !continues(text.front())) return invalid;
        code = code << 6 | (text.front() & 0x3F);
        text.remove_prefix(1);
    }
    constexpr std::array<char32_t, 5> least{0, 0, 0x80, 0x800, 0x10000};
    const bool surrogate = code >= 0xD800 && code < 0xE000;
    return code < least.at(length) || code > invalid || surrogate ? invalid : code;
}

char32_t lowered(char32_t c) {
    if (c == U'µ') return U'μ';  // The micro sign and the Greek letter look alike
    if (c >= U'Ѐ' && c <= U'Џ') return c + 0x50;
    const bool capital = (c >= U'A' && c <= U'Z') || (c >= U'À' && c <= U'Þ' && c != U'×') ||
                         (c >= U'Α' && c <= U'Ω') || (c >= U'А' && c <= U'Я');
    return capital ? c + 0x20 : c;
}

}  // namespace

bool is_utf8(std::string_view bytes) {
    while (!bytes.empty()) {
        if (take_character(bytes) == invalid) return false;
    }
    return true;
}

std::size_t character_count(std::string_view text) {
    return text.size() - std::count_if(text.begin(), text.end(), continues);
}

std::size_t character_start(std::string_view text, std::size_t offset) {
    while (offset > 0 && offset < text.size() && continues(text[offset])) --offset;
    return std::min(offset, text.size());
}

std::u32string lower_case(std::string_view text) {
    std::u32string characters;
    while (!text.empty()) characters += lowered(take_character(text));
    return characters;
}

std::string_view trimmed(std::string_view text) {
    constexpr std::array<std::string_view, 8> blanks{" ",      "\t",     "\u00A0", "\u2009",
                                                     "\u200B", "\u202F", "\u3000", "\uFEFF"};
    const auto visible = [](char byte) { return byte > ' ' && byte <= '~'; };
    for (std::size_t before = 0; !text.empty() && text.size() != before;) {
        if (visible(text.front()) && visible(text.back())) break;
        before = text.size();
        for (const auto blank : blanks) {
            if (text.starts_with(blank)) text.remove_prefix(blank.size());
            if (text.ends_with(blank)) text.remove_suffix(blank.size());
        }
    }
    return text;
}

std::string printable(std::string_view text) {
    std::string result;
    while (!text.empty()) {
        const std::string_view rest = text;
        const char32_t c = take_character(text);
        if (c == invalid) {
            result += "\uFFFD";
        } else if (c < 0x20 || (c >= 0x7F && c < 0xA0)) {
            result += ' ';
        } else {
            result += rest.substr(0, rest.size() - text.size());
        }
    }
    return result;
}

std::string quote(std::string_view text) {
    constexpr std::size_t longest = 200;
    return "'" + printable(text.substr(0, character_start(text, longest))) + (text.size() > longest ? "...'" : "'");
}

std::string counted(std::size_t count, std::string_view noun) {
    return std::to_string(count) + " " + std::string(noun) + (count == 1 ? "" : "s");
}

Place place_within(const Text& text, std::size_t offset) {
    Place place = text.place;
    if (place.line == 0 || place.column == 0) return place;
    const std::string_view before = std::string_view(text.value).substr(0, offset);
    const std::size_t line_start = before.rfind('\n') + 1;
    place.line += static_cast<int>(std::count(before.begin(), before.end(), '\n'));
    place.column = (line_start > 0 ? 1 : place.column) + static_cast<int>(character_count(before.substr(line_start)));
    return place;
}

Text part_of(const Text& text, std::size_t offset, std::size_t length) {
    return {text.value.substr(offset, length), place_within(text, offset)};
}

}  // namespace bbilo
