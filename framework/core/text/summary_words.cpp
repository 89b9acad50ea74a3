#include "text/summary_words.hpp"

#include "text/headings.hpp"

#include <algorithm>

namespace bbilo {
namespace {

constexpr std::u32string_view plain_words =
    U"average averages avg mean means median total totals subtotal sum summary overall variance deviation stdev stddev "
    U"std minimum maximum mittelwert mittel durchschnitt summe gesamt gesamtergebnis standardabweichung moyenne somme "
    U"médiane écart promedio suma média soma totale somma gemiddelde totaal medelvärde summa średnia razem среднее "
    U"итого всего сумма 平均 平均值 平均値 合计 合計 总计 평균 합계";
constexpr std::u32string_view doubtful_words = U"min max count sd se sem cv rsd var ave av media all range n";
constexpr std::u32string_view other_words = U"grand standard st dev err error type of the value values row rows col";

}  // namespace

Wording summary_wording(std::string_view cell) {
    constexpr std::size_t longest = 80;
    if (cell.size() > longest) return Wording::none;
    const std::vector<std::u32string> words = words_of(cell);
    if (words.empty()) return Wording::none;
    const auto count = [&](std::u32string_view list) {
        return std::ranges::count_if(words, [&](const auto& word) { return is_among(word, list); });
    };
    const bool pure = count(plain_words) + count(doubtful_words) + count(other_words) == std::ssize(words);
    // "avg1" and "SD-04" are names. In "Mean (n = 12)" the digits say something else.
    const bool numbered = cell.find_first_of("0123456789") < cell.find_first_of("(=");
    if (pure && !numbered && (count(plain_words) > 0 || count(U"st standard") * count(U"dev err error") > 0))
        return Wording::plain;
    const bool framed = is_among(words.front(), plain_words) || is_among(words.back(), plain_words);
    return framed || (pure && !numbered && count(doubtful_words) > 0) ? Wording::doubtful : Wording::none;
}

}  // namespace bbilo
