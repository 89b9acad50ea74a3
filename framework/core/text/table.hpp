#pragma once

#include <bbilo/plugin.hpp>

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace bbilo {

struct TableOptions {
    std::vector<std::string> expected;  ///< Names that the header should hold; they tell it from a title above it
    std::vector<std::string> missing;   ///< Numbers or words that mark a missing value, besides empty, NA and NaN
    char decimal = 0;                   ///< '.' or ','; 0 works it out from the cells
};

/// A name as Table::label spells it.
std::string label_of(std::string_view text);

/// Reads the settings `missing` and `decimal`.
TableOptions read_table_options(Settings& settings);

/// A table as people save them: any common encoding, separator and decimal mark, with titles and comments. Whatever
/// could be read in two ways throws InputError, with its line.
class Table {
public:
    static constexpr std::size_t most_rows = 10'000'000;
    static constexpr std::size_t most_cells = 200'000'000;
    static constexpr std::size_t most_bytes = std::size_t{1} << 30;

    Table(const std::filesystem::path& file, TableOptions options);
    Table(std::string bytes, std::string file, TableOptions options);

    [[nodiscard]] std::size_t rows() const { return lines_.size(); }
    [[nodiscard]] const std::vector<std::string>& names() const { return names_; }

    /// The column of that name; failing that, the one that differs from it only in letter case and spaces.
    [[nodiscard]] std::optional<std::size_t> find(std::string_view name) const;

    /// The same, but a missing column is an error at the place of `name`.
    [[nodiscard]] std::size_t column(const Text& name) const;

    /// A column's values: finite, or not a number where missing.
    [[nodiscard]] std::vector<double> numbers(std::size_t column) const;

    /// A cell such as `<0.05` or `>=100`.
    struct Limit {
        bool above = false;
        bool strict = true;
    };
    [[nodiscard]] std::optional<Limit> limit(std::size_t row, std::size_t column) const;

    /// As `numbers`, but such a cell gives its limit.
    [[nodiscard]] std::vector<double> numbers_or_limits(std::size_t column) const;

    /// A cell as the name of something. A number has one spelling, however it was written. Empty where it is missing.
    [[nodiscard]] std::string label(std::size_t row, std::size_t column) const;

    [[nodiscard]] std::string text(std::size_t row, std::size_t column) const;
    [[nodiscard]] Place place(std::size_t row) const { return {file_, lines_[row]}; }
    [[nodiscard]] Place header_place() const { return {file_, header_line_}; }

    /// What was assumed or passed over, for the user to see.
    [[nodiscard]] const std::vector<std::string>& notes() const { return notes_; }

private:
    struct Cell {
        std::uint32_t offset = 0;
        std::uint32_t length = 0;
    };

    void read_rows();
    void add_row(const struct Record& record);
    [[nodiscard]] std::string_view cell(std::size_t row, std::size_t column) const;
    [[nodiscard]] char decimal_mark(std::size_t column) const;
    [[nodiscard]] double number(std::size_t row, std::size_t column, char decimal, bool limits) const;
    [[nodiscard]] std::vector<double> numbers(std::size_t column, bool limits) const;

    std::string file_;
    TableOptions options_;
    std::string text_;
    char separator_ = ',';
    int header_line_ = 0;
    std::vector<std::string> names_;
    std::vector<Cell> cells_;
    std::vector<int> lines_;
    std::vector<std::string> notes_;
};

}  // namespace bbilo
