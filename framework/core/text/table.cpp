#include "text/table.hpp"

#include "text/cell_grid.hpp"
#include "text/cell_values.hpp"
#include "text/characters.hpp"
#include "text/column_search.hpp"
#include "text/encoding.hpp"
#include "text/numeral.hpp"
#include "text/other_rows.hpp"
#include "text/records.hpp"
#include "text/timeline.hpp"
#include "text/wide.hpp"
#include "text/workbook.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bbilo {
namespace {

/// Fills in the grid's text, and finds its header.
Layout take_text(std::string bytes, CellGrid& grid) {
    const TableOptions& options = grid.options;
    grid.from_workbook = bytes.starts_with("PK\3\4");
    if (grid.from_workbook) {
        Worksheet sheet = read_worksheet(bytes, grid.file, options);
        grid.text = std::move(sheet.text);
        for (const std::string& remark : sheet.notes) grid.note(remark);
        return find_layout(grid.text, options.expected, "\t");
    }
    Decoded decoded = decode(std::move(bytes), grid.file, options.expected);
    grid.text = std::move(decoded.text);
    if (!decoded.code_page.empty())
        grid.notes.push_back(fmt::format("{} is not UTF-8; it was read as {}", grid.file, decoded.code_page));
    if (options.sheet) grid.note("'sheet' had no effect, because this is not a workbook");
    return find_layout(grid.text, options.expected);
}

}  // namespace

std::string label_of(std::string_view text) {
    constexpr std::size_t exact_digits = 15;
    text = trimmed(text);
    const bool plain = text.size() <= exact_digits && text.find_first_not_of("0123456789.-") == std::string_view::npos;
    const auto number = plain ? read_numeral(text) : std::nullopt;
    // 1.1 and 1.10 may be two subjects, but 1, 01 and 1.0 are one.
    return number && *number == std::floor(*number) ? fmt::format("{:.0f}", *number) : std::string(text);
}

Table::Table(const std::filesystem::path& file, TableOptions options)
    : Table(read_bytes(file, most_bytes), file.string(), std::move(options)) {}

Table::Table(std::string bytes, std::string file, TableOptions options) {
    CellGrid grid{.file = std::move(file), .options = std::move(options)};
    const Layout layout = take_text(std::move(bytes), grid);
    if (layout.header_line == 0)
        throw InputError({grid.file}, "this file is empty; a table needs a line of column names, then its rows");
    grid.separator = layout.separator;
    grid.header_line = layout.header_line;
    cut_cells(grid);
    drop_other_rows(grid);
    if (!grid.misshapen.empty()) grid.refuse_shape();
    if (grid.options.across) lengthen(grid);
    if (grid.options.time) read_times(grid);
    note_readings(grid);
    grid_ = std::make_shared<const CellGrid>(std::move(grid));
}

std::size_t Table::rows() const {
    return grid_->rows();
}

const std::vector<std::string>& Table::names() const {
    return grid_->names;
}

std::optional<std::size_t> Table::find(std::string_view name) const {
    return find_column(*grid_, name);
}

std::size_t Table::column(const Text& name) const {
    if (const auto found = find(name.value)) return *found;
    throw InputError(name.place, fmt::format("no column {} in the header at {}:{}{}", quote(name.value), grid_->file,
                                             grid_->header_line, suggestion(name.value, names())));
}

std::vector<double> Table::numbers(std::size_t column) const {
    return is_dated(column) ? grid_->times.at(column) : read_numbers(*grid_, column, false);
}

std::vector<double> Table::numbers_or_limits(std::size_t column) const {
    return read_numbers(*grid_, column, true);
}

std::optional<Table::Limit> Table::limit(std::size_t row, std::size_t column) const {
    std::string_view spelt = grid_->cell(row, column);
    return take_limit(spelt);
}

std::string Table::label(std::size_t row, std::size_t column) const {
    const std::string_view spelt = grid_->cell(row, column);
    const bool missing = spelt.empty() || std::ranges::count(grid_->options.missing, spelt) > 0;
    return missing ? "" : label_of(text(row, column));
}

std::string Table::text(std::size_t row, std::size_t column) const {
    return cell_text(grid_->cell(row, column));
}

Place Table::place(std::size_t row) const {
    return grid_->place(row);
}

Place Table::header_place() const {
    return grid_->header_place();
}

bool Table::is_dated(std::size_t column) const {
    return grid_->times.contains(column);
}

const std::optional<TimeScale>& Table::time_scale() const {
    return grid_->options.time;
}

const std::vector<std::string>& Table::notes() const {
    return grid_->notes;
}

}  // namespace bbilo
