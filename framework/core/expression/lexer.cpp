#include "expression/lexer.hpp"

#include "expression/other_names.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

namespace bbilo {
namespace {

constexpr std::size_t longest_text = 100'000;

struct Mark {
    std::string_view written;
    std::string_view plain;
};

// Beside the plain marks, those that come with a formula pasted from a document.
constexpr auto marks = std::to_array<Mark>({
    {"**", "^"},     {"==", "="},     {"+", "+"},       {"-", "-"},       {"*", "*"},      {"/", "/"},
    {"^", "^"},      {"(", "("},      {")", ")"},       {",", ","},       {"=", "="},      {"\u2212", "-"},
    {"\u2013", "-"}, {"\u00d7", "*"}, {" ", " "},       {"\t", " "},      {"\u00b7", "*"}, {"\u22c5", "*"},
    {"\n", " "},     {"\r", " "},     {"\u00a0", " "},  {"\u2009", " "},  {"<=", "<="},    {">=", ">="},
    {"<", "<"},      {">", ">"},      {"\u2264", "<="}, {"\u2265", ">="}, {"[", "["},      {"]", "]"},
});

const Mark* mark_at(std::string_view rest) {
    const auto* found = std::ranges::find_if(marks, [rest](const Mark& m) { return rest.starts_with(m.written); });
    return found == marks.end() ? nullptr : found;
}

bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

/// The bytes of the UTF-8 character that `rest` starts with.
std::size_t character_length(std::string_view rest) {
    std::size_t length = 1;
    while (length < rest.size() && (static_cast<unsigned char>(rest[length]) & 0xc0) == 0x80) ++length;
    return length;
}

bool starts_with_letter(std::string_view rest) {
    const auto c = static_cast<unsigned char>(rest[0]);
    if (c < 0x80) return c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
    // Superscripts and the block of mathematical operators would otherwise pass as part of a name.
    for (const std::string_view symbol : {"\u00b2", "\u00b3", "\xe2\x80", "\xe2\x88", "\xe2\x89"}) {
        if (rest.starts_with(symbol)) return false;
    }
    return mark_at(rest) == nullptr;
}

std::size_t name_length(std::string_view rest) {
    std::size_t length = 0;
    while (length < rest.size() &&
           (starts_with_letter(rest.substr(length)) || (length > 0 && is_digit(rest[length])))) {
        length += character_length(rest.substr(length));
    }
    return length;
}

/// Fills in the length and the plain spelling of the number that `rest` starts with.
void scan_number(std::string_view rest, Token& token) {
    const std::size_t mantissa = std::min(rest.find_first_not_of("0123456789."), rest.size());
    token.spelling = rest.substr(0, mantissa);
    token.length = mantissa;
    if (mantissa == rest.size() || (rest[mantissa] != 'e' && rest[mantissa] != 'E')) return;
    const Mark* sign = mark_at(rest.substr(mantissa + 1));
    if (sign && sign->plain != "-" && sign->plain != "+") return;
    const std::size_t first = mantissa + 1 + (sign ? sign->written.size() : 0);
    const std::size_t last = std::min(rest.find_first_not_of("0123456789", first), rest.size());
    if (last == first) return;
    token.spelling += fmt::format("e{}{}", sign ? sign->plain : "", rest.substr(first, last - first));
    token.length = last;
}

void read_number(const Text& text, const std::string& what, Token& token) {
    scan_number(std::string_view(text.value).substr(token.offset), token);
    const char* end = token.spelling.data() + token.spelling.size();
    const auto [stop, error] = std::from_chars(token.spelling.data(), end, token.number);
    if (error == std::errc{} && stop == end) return;
    throw InputError(text, token.offset, token.length,
                     error == std::errc::result_out_of_range
                         ? fmt::format("a number in {} is out of range; sizes run from 1e-308 to 1e308", what)
                         : fmt::format("unreadable number in {}; write it like 12, 0.5 or 1.7e-3", what));
}

std::string advice(std::string_view character) {
    if (const std::string known = symbol_advice(character); !known.empty()) return known.substr(2);
    if (character == "{" || character == "}") return "use round brackets";
    if (character == "&" || character == "!") return "write and, or and not as words";
    if (character == "|") return "write abs(x) for |x|, a place as in \"u = 0 at x = 1\", and or as a word";
    if (character == "?" || character == ":") return "write a choice as if(x < 1, a, b)";
    if (character == "%") return "write a remainder as mod(a, b)";
    if (character == "\u00b2" || character == "\u00b3") return "write a power as x^2";
    return "the operators are + - * / ^ < <= > and >=";
}

}  // namespace

std::vector<Token> tokens(const Text& text, const std::string& what) {
    if (text.value.size() > longest_text) {
        throw InputError(text.place, fmt::format("{} is {} bytes long, and the limit is {}; split it with `define`",
                                                 what, text.value.size(), longest_text));
    }
    std::vector<Token> result;
    for (std::size_t offset = 0; offset < text.value.size();) {
        const std::string_view rest = std::string_view(text.value).substr(offset);
        Token token{.offset = offset};
        if (const Mark* mark = mark_at(rest)) {
            token = {Token::Kind::mark, std::string(mark->plain), 0, offset, mark->written.size()};
        } else if (is_digit(rest[0]) || rest[0] == '.') {
            token.kind = Token::Kind::number;
            read_number(text, what, token);
        } else if (const std::size_t length = name_length(rest)) {
            token = {Token::Kind::name, std::string(rest.substr(0, length)), 0, offset, length};
        } else {
            const std::string_view character = rest.substr(0, character_length(rest));
            throw InputError(text, offset, character.size(),
                             fmt::format("unexpected '{}' in {}; {}", character, what, advice(character)));
        }
        offset += token.length;
        if (token.spelling != " ") result.push_back(std::move(token));
    }
    result.push_back({.offset = text.value.size()});
    return result;
}

std::vector<std::string> names_in(const Text& text, const std::string& what) {
    const std::vector<Token> all = tokens(text, what);
    std::vector<std::string> names;
    for (std::size_t i = 0; i + 1 < all.size(); ++i) {
        if (all[i].kind == Token::Kind::name && all[i + 1].spelling != "(") names.push_back(all[i].spelling);
    }
    return names;
}

bool is_name(std::string_view word) {
    return !word.empty() && name_length(word) == word.size();
}

}  // namespace bbilo
