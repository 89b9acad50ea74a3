// glibc's strptime reads the dates, in the C locale, and <chrono> checks and counts them.
#include "text/dates.hpp"

#include "text/characters.hpp"
#include "text/headings.hpp"
#include "text/numeral.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <ctime>

namespace bbilo {
namespace {

constexpr std::string_view digits = "0123456789";
constexpr std::size_t longest_text = 64;

struct Format {
    const char* fields;
    DateOrder order = DateOrder::unknown;  ///< Unknown for one that has a single reading
};

// clang-format off
constexpr auto formats = std::to_array<Format>({
    {"%Y %m %d"}, {"%Y%m%d"}, {"%Y %m"}, {"%Y %b %d"}, {"%Y %b"}, {"%b %Y"}, {"%d %b %Y"}, {"%b %d %Y"},
    {"%y %b %d", DateOrder::year_first}, {"%d %b %y"}, {"%b %d %y"},
    {"%d %m %Y", DateOrder::day_first}, {"%d %m %y", DateOrder::day_first},
    {"%m %d %Y", DateOrder::month_first}, {"%m %d %y", DateOrder::month_first},
    {"%y %m %d", DateOrder::year_first},
});
// clang-format on

bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

bool parses(const std::string& text, const char* format, std::tm& fields) {
    const char* end = strptime(text.c_str(), format, &fields);
    return end != nullptr && *end == '\0';
}

/// The numbers and the month's name, with a space between each two.
std::string date_fields(std::string_view text) {
    constexpr std::string_view marks = " -/.,_";
    std::string fields;
    while (!text.empty()) {
        const bool number = is_digit(text[0]);
        const auto end = std::ranges::find_if(
            text, [&](char c) { return is_digit(c) != number || marks.find(c) != std::string_view::npos; });
        std::string word(text.begin(), end);
        text.remove_prefix(std::max<std::size_t>(word.size(), 1));
        if (same_name(word, "sept")) word.pop_back();
        std::tm weekday{};
        if (word.empty() ||
            (!number && (is_among(lower_case(word), U"st nd rd th of at t 年 月 日") || parses(word, "%a", weekday))))
            continue;
        fields += (fields.empty() ? "" : " ") + word;
    }
    return fields;
}

std::optional<int> read_day(std::string_view text, DateOrder order) {
    const std::string fields = date_fields(text);
    for (const Format& format : formats) {
        if (format.order != DateOrder::unknown && format.order != order) continue;
        const std::string_view pattern = format.fields;
        // strptime would also split one number into two fields.
        if (std::ranges::count(fields, ' ') != std::ranges::count(pattern, ' ')) continue;
        if (pattern.find(' ') == std::string_view::npos && fields.size() != 8) continue;
        std::tm read{};
        read.tm_mday = 1;
        if (!parses(fields, format.fields, read) || read.tm_year + 1900 < 1000) continue;
        const auto date = std::chrono::year(read.tm_year + 1900) / (read.tm_mon + 1) / read.tm_mday;
        if (date.ok()) return static_cast<int>(std::chrono::sys_days(date).time_since_epoch().count());
    }
    return {};
}

/// What follows a clock time: "PM", "Z", "+01:00".
bool read_suffix(std::string_view text, Moment& moment) {
    constexpr double noon = seconds_a_day / 2;
    for (const std::string_view half : {"am", "pm", "a.m.", "p.m."}) {
        if (!same_name(text.substr(0, half.size()), half)) continue;
        if (moment.seconds < 3600 || moment.seconds >= noon + 3600) return false;
        moment.seconds = std::fmod(moment.seconds, noon) + (half[0] == 'p' ? noon : 0);
        text = trimmed(text.substr(half.size()));
    }
    if (text.starts_with("UTC") || text.starts_with("GMT")) text = text.size() == 3 ? "Z" : text.substr(3);
    if (text.empty()) return true;
    std::tm zone{};
    if (!parses(std::string(text), "%z", zone)) return false;
    moment.offset = static_cast<int>(zone.tm_gmtoff);
    return true;
}

/// strptime has no fractions of a second, and no hours past 23. "1:30.5" is a stopwatch's minutes and seconds.
bool read_clock(std::string_view text, Moment& moment) {
    const std::string_view clock = text.substr(0, text.find_first_not_of("0123456789:.,"));
    const auto parts = 1 + std::ranges::count(clock, ':');
    const std::size_t mark = clock.find_first_of(".,");
    if (parts > 3 || (mark != std::string_view::npos && mark < clock.rfind(':'))) return false;
    for (std::size_t start = 0; start <= clock.size();) {
        const std::size_t end = std::min(clock.find(':', start), clock.size());
        const auto part = read_numeral(clock.substr(start, end - start), mark < clock.size() ? clock[mark] : '.');
        if (!part || (start > 0 && (*part >= 60 || end - start < 2))) return false;
        moment.seconds = 60 * moment.seconds + *part;
        start = end + 1;
    }
    if (parts == 2 && mark == std::string_view::npos) moment.seconds *= 60;
    return read_suffix(trimmed(text.substr(clock.size())), moment);
}

}  // namespace

std::optional<Moment> read_moment(std::string_view text, DateOrder order) {
    if (text.size() > longest_text || text.find_first_of(digits) == std::string_view::npos) return {};
    Moment moment;
    if (const std::size_t colon = text.find(':'); colon != std::string_view::npos) {
        const std::size_t start = text.substr(0, colon).find_last_not_of(digits) + 1;
        if (!read_clock(text.substr(start), moment)) return {};
        if (start == 0) return moment;
        if (moment.seconds > seconds_a_day) return {};
        text = text.substr(0, start);
    }
    moment.day = read_day(text, order);
    return moment.day ? std::optional(moment) : std::nullopt;
}

bool is_moment(std::string_view text) {
    if (text.size() < 4 || read_numeral(text, '.') || read_numeral(text, ',')) return false;
    return read_moment(text, DateOrder::day_first) || read_moment(text, DateOrder::month_first) ||
           read_moment(text, DateOrder::year_first);
}

std::string moment_text(const Moment& moment) {
    std::string text;
    if (moment.day) {
        const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(*moment.day))};
        text = fmt::format("{:04}-{:02}-{:02}", static_cast<int>(date.year()), static_cast<unsigned>(date.month()),
                           static_cast<unsigned>(date.day()));
        if (moment.seconds == 0 && !moment.offset) return text;
        text += ' ';
    }
    const long long micro = std::llround(moment.seconds * 1e6);
    const long long whole = micro / 1'000'000;
    text += fmt::format("{:02}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
    if (micro % 1'000'000 != 0) text += fmt::format(".{:06}", micro % 1'000'000);
    if (!moment.offset) return text;
    const int minutes = std::abs(*moment.offset) / 60;
    return text + fmt::format("{}{:02}:{:02}", *moment.offset < 0 ? '-' : '+', minutes / 60, minutes % 60);
}

}  // namespace bbilo
