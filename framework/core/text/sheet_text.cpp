#include "text/sheet_text.hpp"

#include "text/characters.hpp"
#include "text/dates.hpp"
#include "text/numeral.hpp"

#include <fmt/core.h>
#include <pugixml.hpp>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <map>
#include <utility>

namespace bbilo {
namespace {

using Shown = SharedParts::Shown;

constexpr long most_rows = 1 << 20;
constexpr long most_columns = 1 << 14;

/// Plain text, or its runs in several fonts. A phonetic guide is left out.
std::string string_of(pugi::xml_node item) {
    std::string text = item.child_value("t");
    for (const pugi::xml_node run : item.children("r")) text += run.child_value("t");
    return text;
}

/// By the letters of a format's first section, less those in quotes, in brackets and after an escape.
Shown shown_by(std::string_view code) {
    std::u32string letters;
    for (std::size_t i = 0; i < code.size() && code[i] != ';'; ++i) {
        if (code[i] == '\\' || code[i] == '_' || code[i] == '*') {
            ++i;
        } else if (code[i] == '"' || code[i] == '[') {
            const std::size_t end = std::min(code.find(code[i] == '"' ? '"' : ']', i + 1), code.size());
            const std::string_view inside = code.substr(i + 1, end - i - 1);
            if (code[i] == '[' && !inside.empty() && inside.find_first_not_of("hHmMsS") == std::string_view::npos)
                return Shown::duration;
            i = end;
        } else {
            letters += lower_case(code.substr(i, 1));
        }
    }
    const auto has = [&](const char32_t* some) { return letters.find_first_of(some) != std::u32string::npos; };
    if (letters.starts_with(U"general") || has(U"#?")) return Shown::number;
    return has(U"yd") ? Shown::date : has(U"hs") ? Shown::clock : has(U"m") ? Shown::date : Shown::number;
}

/// ECMA-376, part 1, 18.8.30. Those from 27 on are the dates of East Asian locales.
Shown shown_by(int built_in) {
    const auto within = [&](int first, int last) { return built_in >= first && built_in <= last; };
    if (built_in == 46) return Shown::duration;
    if (within(18, 21) || within(45, 47) || within(32, 33)) return Shown::clock;
    return within(14, 22) || within(27, 36) || within(50, 58) ? Shown::date : Shown::number;
}

/// A date is a count of days. That from 1900 includes a 29 February which never was.
std::string serial_text(double serial, Shown shown, bool from_1904) {
    constexpr int days_from_1900 = 25569, days_from_1904 = 24107;
    const double seconds = std::round(serial * seconds_a_day * 1e3) / 1e3;
    // A clock format on a count under a year shows a time that has run past midnight, and no date.
    if (shown == Shown::duration || (shown == Shown::clock && serial < 366)) return moment_text({.seconds = seconds});
    const int day = static_cast<int>(seconds / seconds_a_day);
    return moment_text(
        {from_1904 ? day - days_from_1904 : day - days_from_1900 + (day < 60 ? 1 : 0), seconds - day * seconds_a_day});
}

/// Spelt so that its mark cannot be taken to group thousands.
std::string number_text(double value, char decimal) {
    std::string text = fmt::format("{}", value);
    if (text.find('.') != std::string::npos && read_numeral(text, ',')) text += '0';
    std::ranges::replace(text, '.', decimal);
    return text;
}

/// On one line, and in quotes if it holds any.
std::string one_cell(std::string_view text) {
    std::string cell;
    for (const char c : printable(text)) cell.append(c == '"' ? 2 : 1, c);
    return cell.find('"') == std::string::npos ? cell : '"' + cell + '"';
}

/// The column and the row of "B12", each from 1.
std::pair<long, long> address(const char* name) {
    long column = 0;
    for (; *name >= 'A' && *name <= 'Z' && column <= most_columns; ++name) column = 26 * column + *name - 'A' + 1;
    return {column, std::strtol(name, nullptr, 10)};
}

class SheetWriter {
public:
    SheetWriter(pugi::xml_node sheet, const SharedParts& shared, char decimal, const Archive& archive)
        : rows_(sheet.child("sheetData")), shared_(shared), decimal_(decimal), archive_(archive) {
        for (const pugi::xml_node range : sheet.child("mergeCells").children("mergeCell")) {
            const std::string_view ends = range.attribute("ref").value();
            const char* first = range.attribute("ref").value();
            merged_[address(first)] = address(first + (ends.find(':') + 1)).second;
        }
        // Some libraries calculate nothing, and store 0 for every formula.
        const auto has_result = [](pugi::xml_node cell) {
            return cell.child("f") && cell.child("v").text().as_double() != 0;
        };
        stored_ = !shared.uncalculated || rows_.find_node(has_result);
    }

    Worksheet write() && {
        long line = 1, number = 0;
        std::size_t hidden = 0;
        for (const pugi::xml_node row : rows_.children("row")) {
            const long before = std::exchange(number, row.attribute("r").as_llong(number + 1));
            if (number <= before || number > most_rows) archive_.refuse("its rows are out of order");
            sheet_.text.append(number - std::exchange(line, number), '\n');
            hidden += write_row(row, number) && row.attribute("hidden").as_bool() ? 1 : 0;
        }
        if (hidden > 0) sheet_.notes.push_back(counted(hidden, "hidden row") + " read with the rest");
        return std::move(sheet_);
    }

private:
    [[nodiscard]] std::string cell_text(pugi::xml_node cell) const {
        const std::string_view type = cell.attribute("t").value();
        const std::string_view value = cell.child_value("v");
        if (type == "inlineStr") return string_of(cell.child("is"));
        if (cell.child("f") && (value.empty() ? type != "str" : !stored_ && value == "0"))
            return fmt::format("={}", *cell.child_value("f") != '\0' ? cell.child_value("f") : "...");
        if (type == "s") {
            const std::size_t index = cell.child("v").text().as_ullong(shared_.strings.size());
            if (index >= shared_.strings.size()) archive_.refuse("a cell's text is missing");
            return shared_.strings[index];
        }
        const auto number = type.empty() || type == "n" ? read_numeral(value) : std::nullopt;
        if (!number) return std::string(value);
        const std::size_t style = cell.attribute("s").as_uint();
        const Shown shown = style < shared_.styles.size() ? shared_.styles[style] : Shown::number;
        constexpr double last_day = 2'958'465;
        const bool dated = shown != Shown::number && *number >= 0 && *number <= last_day;
        return dated ? serial_text(*number, shown, shared_.from_1904) : number_text(*number, decimal_);
    }

    /// Cells that are merged down a column each have the value of the first. False if the row is empty.
    bool write_row(pugi::xml_node row, long number) {
        std::map<long, std::string> cells;
        long column = 0;
        for (const pugi::xml_node cell : row.children("c")) {
            column = cell.attribute("r") ? address(cell.attribute("r").value()).first : column + 1;
            if (column < 1 || column > most_columns) archive_.refuse("a cell lies outside its sheet");
            const std::string text = one_cell(cell_text(cell));
            if (text.empty()) continue;
            cells[column] = text;
            if (const auto found = merged_.find({column, number}); found != merged_.end())
                carried_[column] = {found->second, text};
        }
        if (cells.empty()) return false;
        std::erase_if(carried_, [&](const auto& entry) { return entry.second.first < number; });
        for (const auto& [at, above] : carried_) cells.emplace(at, above.second);
        column = 1;
        for (const auto& [at, text] : cells) {
            sheet_.text.append(at - std::exchange(column, at), '\t').append(text);
            if (sheet_.text.size() > Archive::most_unpacked) archive_.refuse("its cells hold too much text");
        }
        return true;
    }

    pugi::xml_node rows_;
    const SharedParts& shared_;
    char decimal_;
    const Archive& archive_;
    bool stored_ = true;
    std::map<std::pair<long, long>, long> merged_;          ///< By its first cell, the last row of each range
    std::map<long, std::pair<long, std::string>> carried_;  ///< By column, that row and the text
    Worksheet sheet_;
};

}  // namespace

SharedParts read_shared_parts(const pugi::xml_document& book, const pugi::xml_document& strings,
                              const pugi::xml_document& styles) {
    SharedParts shared{.from_1904 = book.document_element().child("workbookPr").attribute("date1904").as_bool(),
                       .uncalculated = book.document_element().child("calcPr").attribute("fullCalcOnLoad").as_bool()};
    for (const pugi::xml_node item : strings.document_element().children("si"))
        shared.strings.push_back(string_of(item));
    std::map<int, Shown> custom;
    for (const pugi::xml_node format : styles.document_element().child("numFmts").children("numFmt"))
        custom[format.attribute("numFmtId").as_int()] = shown_by(format.attribute("formatCode").value());
    for (const pugi::xml_node style : styles.document_element().child("cellXfs").children("xf")) {
        const int id = style.attribute("numFmtId").as_int();
        shared.styles.push_back(custom.contains(id) ? custom.at(id) : shown_by(id));
    }
    return shared;
}

Worksheet sheet_text(const pugi::xml_document& sheet, const SharedParts& shared, char decimal, const Archive& archive) {
    return SheetWriter(sheet.document_element(), shared, decimal, archive).write();
}

}  // namespace bbilo
