#pragma once

#include <bbilo/plugin.hpp>

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace bbilo {

/// The column of a coordinate.
struct TableAxis {
    std::string heading;
    Range range;
    bool time = false;
};

enum class DateOrder { unknown, day_first, month_first, year_first };

/// How dates and clock times become numbers.
struct TimeScale {
    double unit = 1;    ///< In seconds
    std::string start;  ///< Empty for the earliest
    DateOrder order = DateOrder::unknown;
    std::string clock;     ///< The column of the times of day, where they stand apart from the dates
    bool required = true;  ///< Whether a table without dates is a mistake
    Place place;
};

struct TableOptions {
    std::vector<std::string> expected;  ///< Names that the header should hold; they tell it from a title above it
    std::vector<std::string> missing;   ///< Numbers or words that mark a missing value, besides empty, NA and NaN
    char decimal = 0;                   ///< '.' or ','; 0 works it out from the cells
    std::vector<TableAxis> axes;

    std::optional<Text> sheet;
    bool sheet_numbered = false;      ///< It was written as a number, not as a name
    std::vector<std::string> ignore;  ///< Rows that start with these words are dropped
    std::vector<std::string> keep;    ///< Words that mark data, though they look like those of a summary
    std::optional<TimeScale> time;

    /// As the first release read it, for a run of that release: footers are data, and no column's name is doubted.
    bool trusting = false;

    /// In a wide table the headers are values of the column `across`, and the cells below them those of `value`.
    std::optional<Text> across;
    std::string value;
};

/// A name as Table::label spells it.
std::string label_of(std::string_view text);

/// A table as people save them: a workbook, or text in any common encoding, separator and decimal mark, with titles,
/// units, comments and footers. Whatever could be read in two ways throws InputError, with its line.
class Table {
public:
    static constexpr std::size_t most_rows = 10'000'000;
    static constexpr std::size_t most_cells = 200'000'000;
    static constexpr std::size_t most_bytes = std::size_t{1} << 30;

    Table(const std::filesystem::path& file, TableOptions options);
    Table(std::string bytes, std::string file, TableOptions options);

    [[nodiscard]] std::size_t rows() const;
    [[nodiscard]] const std::vector<std::string>& names() const;

    /// The column of that name; failing that, the one that differs from it only in letter case, spaces and a unit.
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
    [[nodiscard]] Place place(std::size_t row) const;
    [[nodiscard]] Place header_place() const;

    /// True if a column's numbers were made from dates or clock times.
    [[nodiscard]] bool is_dated(std::size_t column) const;

    /// How that was done, with the start filled in.
    [[nodiscard]] const std::optional<TimeScale>& time_scale() const;

    /// What was assumed or passed over, for the user to see.
    [[nodiscard]] const std::vector<std::string>& notes() const;

private:
    std::shared_ptr<const struct CellGrid> grid_;
};

}  // namespace bbilo
