#include "text/headings.hpp"

#include "text/characters.hpp"

#include <algorithm>
#include <array>

namespace bbilo {
namespace {

bool is_letter(char32_t c) {
    return (c >= U'a' && c <= U'z') || (c >= U'\u00C0' && c != U'\u00D7' && (c < U'\u2000' || c > U'\u303F'));
}

/// After a slash or a comma, only a unit that we know is one: "N/N0" and "x/L" are other quantities than N and x.
bool starts_with_unit(std::string_view text) {
    const std::string_view first = text.substr(0, text.find_first_of(" /*^-"));
    return seconds_in(first) || is_length_unit(first) || is_temperature_unit(first) ||
           is_among(lower_case(first), U"% kg g mg μg ug ng mol mmol μmol nmol ml pa kpa mpa bar mv ma kw hz ppm ppb");
}

}  // namespace

std::u32string name_key(std::string_view name) {
    std::u32string key = lower_case(trimmed(name));
    if (key.starts_with(U'\'')) key.erase(0, 1);  // A spreadsheet's mark of text that looks like a formula
    std::erase_if(key, [](char32_t c) { return c == U' ' || c == U'\t' || c == U'\n' || c == U'\u00A0'; });
    return key;
}

bool same_name(std::string_view a, std::string_view b) {
    return name_key(a) == name_key(b);
}

Heading split_heading(std::string_view text) {
    const std::size_t open = text.find_first_of("([{");
    if (open != std::string_view::npos && open > 0 && text.find_last_of(")]}") == text.size() - 1) {
        std::string_view name = trimmed(text.substr(0, open));
        if (name.ends_with('/')) name = trimmed(name.substr(0, name.size() - 1));
        return {name, trimmed(text.substr(open + 1, text.size() - open - 2))};
    }
    for (const std::string_view mark : {" in ", ",", "/"}) {
        const std::size_t at = text.find(mark);
        if (at == std::string_view::npos || at == 0) continue;
        const std::string_view unit = trimmed(text.substr(at + mark.size()));
        if (starts_with_unit(unit)) return {trimmed(text.substr(0, at)), unit};
    }
    return {text, {}};
}

Likeness likeness(std::string_view heading, std::string_view name) {
    if (heading == name) return Likeness::exact;
    if (same_name(heading, name)) return Likeness::in_case;
    const Heading parts = split_heading(heading);
    // "level (SD)" is not the level.
    if (parts.unit.empty() || is_among(lower_case(parts.unit), U"sd se sem std error err log ln log10"))
        return Likeness::none;
    if (parts.name == name) return Likeness::by_unit;
    return same_name(parts.name, name) ? Likeness::in_case_and_unit : Likeness::none;
}

std::optional<double> seconds_in(std::string_view unit) {
    constexpr double day = 86400;
    constexpr std::array<std::pair<std::u32string_view, double>, 8> units{{
        {U"ms msec millisecond milliseconds", 1e-3},
        {U"s sec secs second seconds", 1},
        {U"min mins minute minutes", 60},
        {U"h hr hrs hour hours", 3600},
        {U"d day days", day},
        {U"wk week weeks", 7 * day},
        {U"month months", 365.25 / 12 * day},
        {U"yr yrs year years", 365.25 * day},
    }};
    const std::u32string word = lower_case(unit);
    for (const auto& [names, seconds] : units) {
        if (is_among(word, names)) return seconds;
    }
    return {};
}

bool is_length_unit(std::string_view unit) {
    return is_among(lower_case(unit), U"km m cm mm μm um nm ft inch inches metres meters");
}

bool is_temperature_unit(std::string_view unit) {
    return is_among(name_key(unit), U"k c f °c °f °k ºc oc ℃ ℉ degc degf deg.c kelvin celsius fahrenheit");
}

std::vector<std::u32string> words_of(std::string_view text) {
    std::vector<std::u32string> words(1);
    for (const char32_t c : lower_case(text)) {
        if (is_letter(c)) {
            words.back() += c;
        } else if (!words.back().empty()) {
            words.emplace_back();
        }
    }
    if (words.back().empty()) words.pop_back();
    return words;
}

bool is_among(std::u32string_view word, std::u32string_view list) {
    if (word.empty() || word.find(U' ') != std::u32string_view::npos) return false;
    for (std::size_t at = list.find(word); at != std::u32string_view::npos; at = list.find(word, at + 1)) {
        const std::size_t end = at + word.size();
        if ((at == 0 || list[at - 1] == U' ') && (end == list.size() || list[end] == U' ')) return true;
    }
    return false;
}

bool starts_with_words(std::string_view text, std::string_view words) {
    const std::u32string start = lower_case(trimmed(words));
    const std::u32string head = lower_case(text.substr(0, character_start(text, words.size() + 8)));
    if (start.empty() || !head.starts_with(start)) return false;
    const auto in_word = [](char32_t c) { return is_letter(c) || (c >= U'0' && c <= U'9'); };
    return head.size() == start.size() || !in_word(start.back()) || !in_word(head[start.size()]);
}

}  // namespace bbilo
