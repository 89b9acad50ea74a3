#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace bbilo {

/// One row of delimited text.
struct Record {
    int line = 0;
    bool comment = false;                 ///< It starts with '#' or '%', which is left out of its first cell
    std::string_view marked;              ///< A comment's first cell, with that mark
    bool tall = false;                    ///< A quoted cell holds a line break
    bool unclosed = false;                ///< A quote opens in it and never closes
    std::vector<std::string_view> cells;  ///< Trimmed, and without outer quotes. Inner ones are still doubled

    /// The number of cells, less the empty ones at the end.
    [[nodiscard]] std::size_t width() const;
};

/// Cuts text into rows and cells. The separator ' ' stands for any run of spaces and tabs, and '\n' for one column.
class Records {
public:
    Records(std::string_view text, char separator) : rest_(text), separator_(separator) {}

    /// Reads the next row that is not empty. False at the end.
    bool next(Record& record);

private:
    void read(Record& record);
    void skip_blanks();
    static void join_units(Record& record);
    std::string_view take_cell(Record& record);

    std::string_view rest_;
    char separator_;
    int line_ = 1;
};

/// A cell's text, with its doubled quotes made single.
std::string cell_text(std::string_view cell);

/// How a table is laid out. The header's line is 0 if the text is empty.
struct Layout {
    char separator = ',';
    int header_line = 0;
    std::size_t named = 0;  ///< How many of the expected columns it has
};

/// The separator and header under which the top of a text looks most like a table with the `expected` columns.
Layout find_layout(std::string_view text, std::span<const std::string> expected,
                   std::string_view separators = "\t;,| ");

}  // namespace bbilo
