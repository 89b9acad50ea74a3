#include "text/records.hpp"

#include "text/characters.hpp"
#include "text/headings.hpp"
#include "text/numeral.hpp"

#include <algorithm>
#include <array>

namespace bbilo {
namespace {

constexpr std::size_t rows_searched = 500;
constexpr std::size_t bytes_searched = 1 << 20;

bool is_number(std::string_view cell) {
    return read_numeral(cell, '.') || read_numeral(cell, ',');
}

/// The evidence that a row is the header, strongest first.
using Evidence = std::array<std::ptrdiff_t, 6>;

Evidence weigh(const Record& header, const Record* below, std::span<const std::u32string> expected) {
    std::vector<std::u32string> keys;
    keys.reserve(header.cells.size());
    for (const auto cell : header.cells) {
        const std::string text = cell_text(cell);
        keys.push_back(name_key(text));
        if (const Heading heading = split_heading(text); !heading.unit.empty()) keys.push_back(name_key(heading.name));
    }
    const auto named = std::count_if(expected.begin(), expected.end(), [&](const std::u32string& key) {
        return std::find(keys.begin(), keys.end(), key) != keys.end();
    });
    const bool words_only = std::none_of(header.cells.begin(), header.cells.end(), is_number);
    const auto numbers = below != nullptr ? std::count_if(below->cells.begin(), below->cells.end(), is_number) : 0;
    const bool fits = numbers > 0 && below->width() <= header.width();
    const bool matches = fits && below->width() == header.width();
    return {named, fits, words_only, !header.comment, matches, numbers};
}

}  // namespace

std::size_t Record::width() const {
    std::size_t count = cells.size();
    while (count > 0 && cells[count - 1].empty()) --count;
    return count;
}

bool Records::next(Record& record) {
    while (!rest_.empty()) {
        read(record);
        if (record.width() > 0) return true;
    }
    return false;
}

void Records::skip_blanks() {
    while (rest_.starts_with(' ') || (separator_ != '\t' && rest_.starts_with('\t'))) rest_.remove_prefix(1);
}

void Records::read(Record& record) {
    record.line = line_;
    record.unclosed = false;
    record.cells.clear();
    skip_blanks();
    // A spreadsheet's "#N/A" is a cell.
    constexpr std::array<std::string_view, 6> errors{"#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?"};
    record.comment = (rest_.starts_with('#') || rest_.starts_with('%')) &&
                     std::none_of(errors.begin(), errors.end(), [&](auto error) { return rest_.starts_with(error); });
    const std::string_view line = rest_;
    if (record.comment) rest_.remove_prefix(1);
    for (bool more = true; more;) {
        record.cells.push_back(take_cell(record));
        more = !rest_.empty() && rest_.front() != '\n';
        if (!rest_.empty()) rest_.remove_prefix(1);
    }
    if (separator_ == ' ') join_units(record);
    if (record.comment) record.marked = {line.begin(), record.cells[0].end()};
    record.tall = line_ > record.line;
    ++line_;
}

/// Where spaces part the cells, a unit in brackets belongs to the name before it: "t [h]".
void Records::join_units(Record& record) {
    auto& cells = record.cells;
    const auto is_unit = [](std::string_view cell) { return cell.starts_with('[') || cell.starts_with('('); };
    for (std::size_t i = 1; i < cells.size(); ++i) {
        const std::string_view name = cells[i - 1];
        if (!is_unit(cells[i]) || name.empty() || is_unit(name) || is_number(name)) continue;
        if (name.ends_with(']') || name.ends_with(')')) continue;
        cells[i - 1] = {name.begin(), cells[i].end()};
        cells.erase(cells.begin() + static_cast<std::ptrdiff_t>(i));
    }
}

std::string_view Records::take_cell(Record& record) {
    const auto cell_end = [&](std::size_t i) {
        const char other = separator_ == ' ' ? '\t' : '\n';
        while (i < rest_.size() && rest_[i] != separator_ && rest_[i] != '\n' && rest_[i] != other) ++i;
        return i;
    };
    skip_blanks();
    std::size_t end = cell_end(0);
    std::string_view cell = rest_.substr(0, end);
    if (rest_.starts_with('"')) {
        const std::string_view reach = record.comment ? rest_.substr(0, rest_.find('\n')) : rest_;
        std::size_t close = reach.find('"', 1);
        while (close != std::string_view::npos && reach.substr(close).starts_with("\"\"")) {
            close = reach.find('"', close + 2);
        }
        if (close != std::string_view::npos && trimmed(rest_.substr(close + 1, cell_end(close) - close - 1)).empty()) {
            end = cell_end(close);
            cell = rest_.substr(1, close - 1);
            line_ += static_cast<int>(std::count(cell.begin(), cell.end(), '\n'));
        } else if (close == std::string_view::npos) {
            record.unclosed = true;
        }
    }
    rest_.remove_prefix(end);
    // A spreadsheet's mark of text that looks like a formula, which we write too.
    if (cell.starts_with('\'') && cell.find_first_of("=+-@") == 1) cell.remove_prefix(1);
    return trimmed(cell);
}

std::string cell_text(std::string_view cell) {
    std::string text;
    for (std::size_t i = 0; i < cell.size(); ++i) {
        text += cell[i];
        if (cell.substr(i).starts_with("\"\"")) ++i;
    }
    return text;
}

Layout find_layout(std::string_view text, std::span<const std::string> expected, std::string_view separators) {
    std::vector<std::u32string> keys;
    for (const auto& name : expected) keys.push_back(name_key(name));
    Layout layout;
    Evidence best{-1};
    for (const char separator : separators) {
        Records records(text.substr(0, bytes_searched), separator);
        std::vector<Record> rows;
        for (Record row; rows.size() < rows_searched && records.next(row);) rows.push_back(row);
        for (auto row = rows.begin(); row != rows.end(); ++row) {
            const auto below = std::find_if(row + 1, rows.end(), [](const Record& other) { return !other.comment; });
            const Evidence evidence = weigh(*row, below == rows.end() ? nullptr : &*below, keys);
            if (evidence > best) {
                best = evidence;
                const bool single = row->cells.size() == 1 && separator != ' ' && separators.size() > 1;
                layout = {single ? '\n' : separator, row->line, static_cast<std::size_t>(evidence[0])};
            }
        }
    }
    return layout;
}

}  // namespace bbilo
