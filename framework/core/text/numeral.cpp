#include "text/numeral.hpp"

#include <array>
#include <charconv>
#include <cmath>
#include <string>

namespace bbilo {
namespace {

bool take(std::string_view& text, std::string_view prefix) {
    if (!text.starts_with(prefix)) return false;
    text.remove_prefix(prefix.size());
    return true;
}

void take_sign(std::string_view& text, std::string& plain) {
    if (take(text, "-") || take(text, "−") || take(text, "–")) {
        plain += '-';
    } else {
        take(text, "+");
    }
}

std::size_t take_digits(std::string_view& text, std::string& plain) {
    std::size_t count = 0;
    while (count < text.size() && text[count] >= '0' && text[count] <= '9') ++count;
    plain += text.substr(0, count);
    text.remove_prefix(count);
    return count;
}

/// False if there are groups of thousands, and one is not of three digits.
bool take_thousands(std::string_view& text, char decimal, std::string& plain) {
    const std::array<std::string_view, 7> marks{
        decimal == '.' ? "," : ".", " ", "\u00A0", "\u202F", "\u2009", "'", "’"};
    for (const auto mark : marks) {
        if (!text.starts_with(mark)) continue;
        while (take(text, mark)) {
            if (take_digits(text, plain) != 3) return false;
        }
        break;
    }
    return true;
}

}  // namespace

std::optional<double> read_numeral(std::string_view text, char decimal) {
    std::string plain;
    take_sign(text, plain);
    const bool leading_zero = text.starts_with('0');
    std::size_t digits = take_digits(text, plain);
    if (digits >= 1 && digits <= 3 && !leading_zero && !take_thousands(text, decimal, plain)) return {};
    if (take(text, {&decimal, 1})) {
        plain += '.';
        digits += take_digits(text, plain);
    }
    if (digits == 0) return {};
    if (take(text, "e") || take(text, "E") || take(text, "d") || take(text, "D")) {
        plain += 'e';
        take_sign(text, plain);
        if (take_digits(text, plain) == 0) return {};
    }
    double value = 0;
    if (!text.empty() || std::from_chars(plain.data(), plain.data() + plain.size(), value).ec != std::errc()) return {};
    return value;
}

}  // namespace bbilo
