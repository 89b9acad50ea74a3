#include "text/cell_grid.hpp"

#include "text/cell_values.hpp"
#include "text/characters.hpp"
#include "text/headings.hpp"
#include "text/numeral.hpp"
#include "text/records.hpp"
#include "text/summary_words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace bbilo {
namespace {

/// More than any footer has.
constexpr std::size_t most_misshapen = 1000;

/// A row from its first cell that holds anything.
std::string_view row_text(const Record& record) {
    const auto first = std::ranges::find_if(record.cells, [](std::string_view cell) { return !cell.empty(); });
    const std::string_view last = record.cells[record.width() - 1];
    return {first->begin(), last.end()};
}

bool is_ignored(const CellGrid& grid, const Record& record) {
    return std::ranges::any_of(grid.options.ignore,
                               [&](const std::string& words) { return starts_with_words(row_text(record), words); });
}

bool has_value(const CellGrid& grid, const Record& record) {
    return std::ranges::any_of(record.cells, [&](std::string_view cell) { return is_value(grid, cell); });
}

bool looks_like_data(const CellGrid& grid, const Record& record) {
    return has_value(grid, record) && !is_ignored(grid, record) && summary_wording(record.cells[0]) == Wording::none;
}

const TableAxis* axis_of(const CellGrid& grid, std::size_t column) {
    for (const TableAxis& axis : grid.options.axes) {
        if (likeness(grid.names[column], axis.heading) != Likeness::none) return &axis;
    }
    return nullptr;
}

/// Where every row starts with #, that is part of a name such as "#3". Before only some rows, it marks comments.
bool names_start_with_hash(const CellGrid& grid, Records records) {
    if (axis_of(grid, 0) != nullptr) return false;
    for (Record record; records.next(record);) {
        if (!record.comment && looks_like_data(grid, record)) return false;
    }
    return true;
}

/// True if a row could not be read with the header's names on its first cells.
bool is_shifted(const CellGrid& grid, const Record& record) {
    for (std::size_t column = 0; column < std::min(grid.columns(), record.cells.size()); ++column) {
        const TableAxis* axis = axis_of(grid, column);
        const auto value = likely_number(grid, record.cells[column]);
        if (axis != nullptr &&
            (value ? *value < axis->range.least || *value > axis->range.most : is_word(grid, record.cells[column])))
            return true;
    }
    return false;
}

/// R and pandas start each row with a name of its own, for which the header has no cell. A header that has lost its
/// last name looks the same, so the names must be in quotes, or be impossible as values.
bool has_row_names(const CellGrid& grid, Records records) {
    if (grid.from_workbook || grid.names[0].empty()) return false;
    std::set<std::string_view> names;
    bool certain = false;
    bool too_wide = false;
    for (Record record; records.next(record);) {
        if (record.comment || !looks_like_data(grid, record)) continue;
        const std::string_view name = record.cells[0];
        const bool fits = record.cells.size() > grid.columns() && record.width() <= grid.columns() + 1;
        const bool whole = name.find_first_not_of("0123456789") == std::string_view::npos || !is_value(grid, name);
        if (!fits || name.empty() || !whole || !names.insert(name).second) return false;
        const auto quoted = [&](std::string_view cell) { return grid.text[grid.locate(cell).offset - 1] == '"'; };
        too_wide = too_wide || record.width() > grid.columns();
        certain = certain || (quoted(name) && !std::ranges::all_of(record.cells, quoted)) || is_shifted(grid, record);
    }
    return too_wide && certain;
}

void read_header(CellGrid& grid, Records& records) {
    Record record;
    std::size_t titles = 0;
    while (records.next(record) && record.line < grid.header_line) titles += record.comment ? 0 : 1;
    for (std::size_t i = 0; i < record.width(); ++i) {
        grid.names.push_back(cell_text(record.cells[i]));
        grid.header.push_back(grid.locate(record.cells[i]));
    }
    const auto is_number = [](const std::string& name) { return read_numeral(name).has_value(); };
    if (!grid.options.across && std::ranges::all_of(grid.names, is_number))
        throw InputError(grid.header_place(), "the table has no header; add a first line that names its columns");
    grid.note(titles, "line", fmt::format("passed over above the header on line {}", grid.header_line));
}

void add_row(CellGrid& grid, const Record& record) {
    if (record.unclosed)
        throw InputError({grid.file, record.line}, "a quote opens here and never closes; close it or remove it");
    // In a workbook no cell can slip into the wrong column, so those beside the table do no harm.
    const std::size_t width = grid.from_workbook ? std::min(record.width(), grid.columns()) : record.width();
    if (std::all_of(record.cells.begin(), record.cells.begin() + width, [](auto cell) { return cell.empty(); })) return;
    if (width > grid.columns() || (grid.separator == ' ' && width < grid.columns()))
        grid.misshapen.emplace(record.line, width);
    if (grid.misshapen.size() > most_misshapen) grid.refuse_shape();
    grid.check_size(grid.rows() + 1, grid.columns(), record.line);
    for (std::size_t i = 0; i < grid.columns(); ++i)
        grid.cells.push_back(i < width ? grid.locate(record.cells[i]) : CellGrid::Cell{});
    grid.lines.push_back(record.line);
}

}  // namespace

void cut_cells(CellGrid& grid) {
    Records records(grid.text, grid.separator);
    read_header(grid, records);
    const bool hashed = names_start_with_hash(grid, records);
    const bool row_names = has_row_names(grid, records);
    if (row_names) grid.note("each row has one cell more than the header, so its first was taken for the row's name");

    std::size_t comments = 0, ignored = 0, short_rows = 0, tall_rows = 0;
    for (Record record; records.next(record);) {
        if (record.comment && !(hashed && record.cells.size() >= grid.columns() && has_value(grid, record))) {
            ++comments;
            continue;
        }
        if (record.comment) record.cells[0] = record.marked;
        if (is_ignored(grid, record)) {
            ++ignored;
            continue;
        }
        if (row_names && looks_like_data(grid, record)) record.cells.erase(record.cells.begin());
        add_row(grid, record);
        tall_rows += record.tall ? 1 : 0;
        short_rows += record.cells.size() < grid.columns() && !grid.from_workbook && has_value(grid, record) ? 1 : 0;
    }
    grid.note(comments, "comment line", "passed over below the header");
    grid.note(ignored, "row", "left out by 'ignore'");
    grid.note(tall_rows, "row", "with a quoted cell that runs over several lines");
    grid.note(short_rows, "row", "shorter than the header, read as ending in empty cells");
}

CellGrid::Cell CellGrid::locate(std::string_view part) const {
    return {static_cast<std::uint32_t>(part.data() - text.data()), static_cast<std::uint32_t>(part.size())};
}

const TableAxis* CellGrid::axis(std::string_view name) const {
    const auto found = std::ranges::find(options.axes, name, &TableAxis::heading);
    return found == options.axes.end() ? nullptr : &*found;
}

void CellGrid::note(std::string_view remark) {
    notes.push_back(fmt::format("{}: {}", file, remark));
}

void CellGrid::note(std::size_t count, std::string_view noun, std::string_view remark) {
    if (count > 0) note(fmt::format("{} {}", counted(count, noun), remark));
}

void CellGrid::drop(const std::vector<std::size_t>& rows, std::string_view what) {
    if (rows.empty()) return;
    std::size_t first = 0;
    while (first + 1 < columns() && cell(rows[0], first).empty()) ++first;
    note(rows.size(), "row",
         fmt::format("passed over {} ({}{} on line {})", what, rows.size() > 1 ? "the first is " : "",
                     quote(cell(rows[0], first)), lines[rows[0]]));
    std::size_t kept = 0;
    auto next = rows.begin();
    for (std::size_t row = 0; row < lines.size(); ++row) {
        if (next != rows.end() && *next == row) {
            misshapen.erase(lines[*next++]);
            continue;
        }
        for (std::size_t i = 0; i < columns(); ++i) cells[kept * columns() + i] = cells[row * columns() + i];
        lines[kept++] = lines[row];
    }
    lines.resize(kept);
    cells.resize(kept * columns());
}

void CellGrid::refuse_shape() const {
    const auto [line, width] = *misshapen.begin();
    const char* advice = separator == ' '   ? "write NA for a missing value, quote names that hold spaces, and give "
                                              "every column a name"
                         : separator == ',' ? "if the numbers have decimal commas, separate cells by semicolons, and "
                                              "otherwise give every column a name"
                                            : "give every column a name";
    throw InputError({file, line}, fmt::format("this row has {}, but the header on line {} has {}; {}",
                                               counted(width, "cell"), header_line, columns(), advice));
}

void CellGrid::check_size(std::size_t rows, std::size_t columns, int line) const {
    if (rows <= Table::most_rows && rows * columns <= Table::most_cells) return;
    throw InputError({file, line},
                     fmt::format("a table may have {} rows and {} cells at most; average the rows or thin them",
                                 Table::most_rows, Table::most_cells));
}

}  // namespace bbilo
