#include <bbilo/error.hpp>

#include "text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <vector>

namespace bbilo {
namespace {

constexpr std::size_t excerpt_margin = 60;  ///< Bytes of a long line shown on each side of the fault
constexpr std::size_t most_listed = 24;

std::string located(const Place& place, const std::string& message) {
    if (place.file.empty()) return message;
    if (place.line == 0) return fmt::format("{}: {}", place.file, message);
    if (place.column == 0) return fmt::format("{}:{}: {}", place.file, place.line, message);
    return fmt::format("{}:{}:{}: {}", place.file, place.line, place.column, message);
}

/// The line of `text` that holds `offset`, and a caret under it.
std::string excerpt(std::string_view text, std::size_t offset, std::size_t length) {
    offset = std::min(offset, text.size());
    const std::size_t line_start = text.substr(0, offset).rfind('\n') + 1;
    const std::size_t line_end = std::min(text.find('\n', offset), text.size());
    const std::size_t fault_end = character_start(text, std::min(line_end, offset + std::min(length, excerpt_margin)));
    const std::size_t first = character_start(text, std::max(line_start, offset - std::min(offset, excerpt_margin)));
    const std::size_t last = character_start(text, std::min(line_end, fault_end + excerpt_margin));

    const std::string before = (first > line_start ? "..." : "") + printable(text.substr(first, offset - first));
    const std::string rest = printable(text.substr(offset, std::max(last, offset) - offset));
    const std::size_t marked = character_count(text.substr(offset, std::max(fault_end, offset) - offset));
    return fmt::format("\n  {}{}{}\n  {}^{}", before, rest, last < line_end ? "..." : "",
                       std::string(character_count(before), ' '), std::string(marked > 0 ? marked - 1 : 0, '~'));
}

/// The fewest insertions, deletions, replacements and swaps of neighbours that turn one word into the other.
std::size_t edit_distance(const std::u32string& a, const std::u32string& b) {
    std::vector<std::size_t> older(b.size() + 1), old(b.size() + 1), row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (std::size_t i = 1; i <= a.size(); ++i) {
        older.swap(old);
        old.swap(row);
        row[0] = i;
        for (std::size_t j = 1; j <= b.size(); ++j) {
            row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
                row[j] = std::min(row[j], older[j - 2] + 1);
            }
        }
    }
    return row.back();
}

std::u32string without(std::u32string word, std::u32string_view characters) {
    std::erase_if(word, [&](char32_t c) { return characters.find(c) != std::u32string_view::npos; });
    return word;
}

std::u32string undoubled(std::u32string word) {
    word.erase(std::unique(word.begin(), word.end()), word.end());
    return word;
}

/// True if one word is the other mistyped, and not a word of its own. A prefix, a digit or a letter of a short word
/// makes another thing: atan and tan, log2 and log10, ka and ke.
bool is_slip(const std::u32string& a, const std::u32string& b) {
    const auto digits = [](std::u32string word) {
        std::erase_if(word, [](char32_t c) { return c < U'0' || c > U'9'; });
        return word;
    };
    if (a.empty() || b.empty() || digits(a) != digits(b)) return false;
    if (without(a, U"_- ") == without(b, U"_- ")) return true;
    const auto [shorter, longer] = std::minmax(a, b, [](const auto& x, const auto& y) { return x.size() < y.size(); });
    const std::size_t distance = edit_distance(a, b);
    if (distance == 2 && longer.size() >= 8 && a[0] == b[0])
        return undoubled(without(a, U"aeiouy")) == undoubled(without(b, U"aeiouy"));
    if (distance != 1) return false;
    if (std::ranges::is_permutation(a, b)) return a.size() > 2;
    // The letters after an underscore are a subscript: u_x, u_xx and u_t.
    const std::size_t subscript = longer.rfind(U'_');
    if (subscript != std::u32string::npos && longer.size() - subscript <= 3 &&
        shorter.starts_with(longer.substr(0, subscript)))
        return false;
    if (a.size() != b.size() && (undoubled(a) == undoubled(b) || longer == shorter + U's')) return true;
    if (a[0] != b[0]) return longer.size() >= 7;
    if (longer.starts_with(shorter)) return longer.size() >= 6;
    return longer.size() >= (a.size() == b.size() ? 5 : 4);
}

}  // namespace

InputError::InputError(const Place& place, const std::string& message) : std::runtime_error(located(place, message)) {}

InputError::InputError(const Text& text, std::size_t offset, std::size_t length, const std::string& message)
    : InputError(place_within(text, offset), message + excerpt(text.value, offset, length)) {}

std::string nearest(std::string_view word, std::span<const std::string> candidates) {
    constexpr std::size_t longest_word = 200;
    const std::u32string typed = lower_case(word.substr(0, longest_word));
    std::string best;
    std::size_t least = longest_word;
    for (const auto& candidate : candidates) {
        const std::u32string known = lower_case(std::string_view(candidate).substr(0, longest_word));
        if (known != typed && !is_slip(typed, known)) continue;
        const std::size_t distance = edit_distance(typed, known);
        if (distance == least && candidate != best) best.clear();  // Either could be meant
        if (distance < least) best = candidate;
        least = std::min(least, distance);
    }
    return best;
}

std::string suggestion(std::string_view word, std::span<const std::string> candidates) {
    if (candidates.empty()) return "";
    if (const std::string near = nearest(word, candidates); !near.empty()) {
        return fmt::format("; did you mean {}?", quote(near));
    }
    std::string list = candidates.size() == 1 ? "; the only choice is " : "; the choices are ";
    for (std::size_t i = 0; i < std::min(candidates.size(), most_listed); ++i) {
        list += (i > 0 ? ", " : "") + quote(candidates[i]);
    }
    if (candidates.size() > most_listed) list += fmt::format(" and {} more", candidates.size() - most_listed);
    return list;
}

}  // namespace bbilo
