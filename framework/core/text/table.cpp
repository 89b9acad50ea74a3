#include "text/table.hpp"

#include "text/characters.hpp"
#include "text/encoding.hpp"
#include "text/numeral.hpp"
#include "text/records.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace bbilo {
namespace {

bool means_missing(std::string_view cell) {
    constexpr std::array<std::u32string_view, 7> words{U"", U"na", U"nan", U"-nan", U"n/a", U"#n/a", U"null"};
    return cell.size() <= 4 && std::find(words.begin(), words.end(), lower_case(cell)) != words.end();
}

/// Takes the sign of a limit off the front of a cell.
std::optional<Table::Limit> take_limit(std::string_view& cell) {
    constexpr std::array<std::pair<std::string_view, Table::Limit>, 6> signs{{{"<=", {false, false}},
                                                                              {">=", {true, false}},
                                                                              {"\u2264", {false, false}},
                                                                              {"\u2265", {true, false}},
                                                                              {"<", {false, true}},
                                                                              {">", {true, true}}}};
    if (cell.empty() || (cell[0] >= '+' && cell[0] <= '9')) return std::nullopt;
    for (const auto& [sign, limit] : signs) {
        if (!cell.starts_with(sign)) continue;
        cell = trimmed(cell.substr(sign.size()));
        return limit;
    }
    return std::nullopt;
}

/// The decimal marks that some cells can only be read with.
struct Marks {
    bool point = false;
    bool comma = false;
    bool doubt = false;  ///< A cell such as 1,234 reads both ways

    void see(std::string_view cell) {
        if (cell.find_first_of(".,") == std::string_view::npos) return;
        take_limit(cell);
        const bool with_point = read_numeral(cell, '.').has_value();
        const bool with_comma = read_numeral(cell, ',').has_value();
        point = point || (with_point && !with_comma);
        comma = comma || (with_comma && !with_point);
        doubt = doubt || (with_point && with_comma);
    }
};

}  // namespace

std::string label_of(std::string_view text) {
    constexpr std::size_t exact_digits = 15;
    text = trimmed(text);
    const bool plain = text.size() <= exact_digits && text.find_first_not_of("0123456789.-") == std::string_view::npos;
    const auto number = plain ? read_numeral(text) : std::nullopt;
    // 1.1 and 1.10 may be two subjects, but 1, 01 and 1.0 are one.
    return number && *number == std::floor(*number) ? fmt::format("{:.0f}", *number) : std::string(text);
}

TableOptions read_table_options(Settings& settings) {
    TableOptions options;
    for (const auto& mark : settings.texts("missing", "Values that mark a missing cell, besides empty, NA and NaN")) {
        options.missing.push_back(mark.value);
    }
    const std::string decimal = settings.choice("decimal", {"auto", ".", ","}, "The file's decimal mark");
    if (decimal != "auto") options.decimal = decimal.front();
    return options;
}

Table::Table(const std::filesystem::path& file, TableOptions options)
    : Table(read_bytes(file, most_bytes), file.string(), std::move(options)) {}

Table::Table(std::string bytes, std::string file, TableOptions options)
    : file_(std::move(file)), options_(std::move(options)) {
    Decoded decoded = decode(std::move(bytes), file_, options_.expected);
    text_ = std::move(decoded.text);
    if (!decoded.code_page.empty()) {
        notes_.push_back(fmt::format("{} is not UTF-8; it was read as {}", file_, decoded.code_page));
    }
    const Layout layout = find_layout(text_, options_.expected);
    if (layout.header_line == 0) {
        throw InputError({file_}, "this file is empty; a table needs a line of column names, then its rows");
    }
    separator_ = layout.separator;
    header_line_ = layout.header_line;
    read_rows();
}

void Table::read_rows() {
    Records records(text_, separator_);
    Record record;
    std::size_t titles = 0;
    while (records.next(record) && record.line < header_line_) titles += record.comment ? 0 : 1;
    for (std::size_t i = 0; i < record.width(); ++i) names_.push_back(cell_text(record.cells[i]));
    if (std::all_of(names_.begin(), names_.end(), [](const auto& name) { return read_numeral(name).has_value(); })) {
        throw InputError(header_place(), "the table has no header; add a first line that names its columns");
    }

    std::size_t comments = 0;
    std::size_t short_rows = 0;
    std::size_t tall_rows = 0;
    while (records.next(record)) {
        if (record.comment) {
            ++comments;
            continue;
        }
        add_row(record);
        tall_rows += record.tall ? 1 : 0;
        short_rows += record.cells.size() < names_.size() ? 1 : 0;
    }
    const auto note = [&](std::size_t count, std::string_view noun, std::string_view what) {
        if (count > 0) notes_.push_back(fmt::format("{}: {} {}", file_, counted(count, noun), what));
    };
    note(titles, "line", fmt::format("passed over above the header on line {}", header_line_));
    note(comments, "comment line", "passed over below the header");
    note(tall_rows, "row", "with a quoted cell that runs over several lines");
    note(short_rows, "row", "shorter than the header, read as ending in empty cells");
}

void Table::add_row(const Record& record) {
    const auto refuse = [&](const std::string& message) { throw InputError({file_, record.line}, message); };
    if (record.unclosed) refuse("a quote opens here and never closes; close it or remove it");
    const std::size_t width = record.width();
    if (width > names_.size() || (separator_ == ' ' && width < names_.size())) {
        const char* advice = separator_ == ' '   ? "write NA for a missing value, and quote names that hold spaces"
                             : separator_ == ',' ? "if the numbers have decimal commas, separate cells by semicolons"
                                                 : "give every column a name";
        refuse(fmt::format("this row has {}, but the header on line {} has {}; {}", counted(width, "cell"),
                           header_line_, names_.size(), advice));
    }
    if (rows() == most_rows || cells_.size() + names_.size() > most_cells) {
        refuse(fmt::format("a table may have {} rows and {} cells at most; average the rows or thin them", most_rows,
                           most_cells));
    }
    for (std::size_t i = 0; i < names_.size(); ++i) {
        cells_.push_back(i < width ? Cell{static_cast<std::uint32_t>(record.cells[i].data() - text_.data()),
                                          static_cast<std::uint32_t>(record.cells[i].size())}
                                   : Cell{});
    }
    lines_.push_back(record.line);
}

std::optional<std::size_t> Table::find(std::string_view name) const {
    for (const bool exact : {true, false}) {
        std::optional<std::size_t> found;
        for (std::size_t i = 0; i < names_.size(); ++i) {
            if (exact ? names_[i] != name : !same_name(names_[i], name)) continue;
            if (found) {
                throw InputError(header_place(), fmt::format("columns {} and {} could both be {}; rename one",
                                                             *found + 1, i + 1, quote(name)));
            }
            found = i;
        }
        if (found) return found;
    }
    return {};
}

std::size_t Table::column(const Text& name) const {
    if (const auto found = find(name.value)) return *found;
    throw InputError(name.place, fmt::format("no column {} in the header at {}:{}{}", quote(name.value), file_,
                                             header_line_, suggestion(name.value, names_)));
}

std::string_view Table::cell(std::size_t row, std::size_t column) const {
    const Cell& found = cells_[row * names_.size() + column];
    return std::string_view(text_).substr(found.offset, found.length);
}

std::string Table::label(std::size_t row, std::size_t column) const {
    const std::string_view spelt = cell(row, column);
    const bool missing = spelt.empty() || std::ranges::count(options_.missing, spelt) > 0;
    return missing ? "" : label_of(text(row, column));
}

std::optional<Table::Limit> Table::limit(std::size_t row, std::size_t column) const {
    std::string_view spelt = cell(row, column);
    return take_limit(spelt);
}

std::string Table::text(std::size_t row, std::size_t column) const {
    return cell_text(cell(row, column));
}

/// The mark that settles a column's doubtful cells: by its other cells, or else by the other columns. 0 if none does.
char Table::decimal_mark(std::size_t column) const {
    if (options_.decimal != 0) return options_.decimal;
    Marks marks;
    for (std::size_t row = 0; row < rows(); ++row) marks.see(cell(row, column));
    if (marks.doubt && !marks.point && !marks.comma) {
        for (std::size_t i = 0; i < cells_.size(); ++i) marks.see(cell(i / names_.size(), i % names_.size()));
    }
    if (marks.point != marks.comma) return marks.point ? '.' : ',';
    // Semicolons are the sign of a locale in which a point groups thousands.
    return marks.point || separator_ == ';' ? 0 : '.';
}

double Table::number(std::size_t row, std::size_t column, char decimal, bool limits) const {
    std::string_view spelt = cell(row, column);
    const auto refuse = [&](std::string_view cause) {
        return InputError(place(row),
                          fmt::format("{} in column {} {}", quote(cell(row, column)), quote(names_[column]), cause));
    };
    const bool censored = limits && take_limit(spelt);
    const auto with_point = options_.decimal == ',' ? std::nullopt : read_numeral(spelt, '.');
    const auto with_comma = options_.decimal == '.' ? std::nullopt : read_numeral(spelt, ',');
    if (with_point && with_comma && *with_point != *with_comma) {
        if (decimal == 0 || spelt.find(decimal) == std::string_view::npos) {
            throw refuse(fmt::format(R"(could be {} or {}; set decimal = "." or decimal = "," beside the file's name)",
                                     *with_point, *with_comma));
        }
        return decimal == '.' ? *with_point : *with_comma;
    }
    if (with_point) return *with_point;
    if (with_comma) return *with_comma;
    if (censored) throw refuse("has no number for its limit; write the limit itself, as in <0.05");
    if (means_missing(spelt)) return NAN;
    throw refuse(
        fmt::format("is not a number; correct it, start the line with # to leave it out, or list the cell's "
                    "text under 'missing'{}",
                    options_.decimal != 0 ? ", and check the setting 'decimal'" : ""));
}

std::vector<double> Table::numbers(std::size_t column) const {
    return numbers(column, false);
}

std::vector<double> Table::numbers_or_limits(std::size_t column) const {
    return numbers(column, true);
}

std::vector<double> Table::numbers(std::size_t column, bool limits) const {
    std::vector<double> missing_values;
    for (const auto& mark : options_.missing) {
        if (const auto value = read_numeral(mark)) missing_values.push_back(*value);
    }
    const char decimal = decimal_mark(column);
    std::vector<double> values(rows(), NAN);
    for (std::size_t row = 0; row < rows(); ++row) {
        if (std::count(options_.missing.begin(), options_.missing.end(), cell(row, column)) > 0) continue;
        const double value = number(row, column, decimal, limits);
        if (std::count(missing_values.begin(), missing_values.end(), value) == 0 || limit(row, column))
            values[row] = value;
    }
    return values;
}

}  // namespace bbilo
