#pragma once

#include "text/table.hpp"

#include <cstdint>
#include <map>

namespace bbilo {

/// What a Table holds, open to the steps that read it: its text, and where each cell lies in that.
struct CellGrid {
    struct Cell {
        std::uint32_t offset = 0;
        std::uint32_t length = 0;
    };

    std::string file;
    TableOptions options;
    std::string text;
    bool from_workbook = false;
    char separator = ',';
    int header_line = 0;

    std::vector<std::string> names;
    std::vector<Cell> header;
    std::vector<Cell> cells;  ///< Row by row
    std::vector<int> lines;   ///< Of each row

    /// By line, the number of cells in each row that does not fit the header. Only a row of data has to.
    std::map<int, std::size_t> misshapen;

    std::map<std::size_t, std::vector<double>> times;  ///< By column, the numbers that its dates stand for
    std::vector<std::string> notes;

    [[nodiscard]] std::size_t rows() const { return lines.size(); }
    [[nodiscard]] std::size_t columns() const { return names.size(); }
    [[nodiscard]] std::string_view view(Cell cell) const { return {text.data() + cell.offset, cell.length}; }
    [[nodiscard]] std::string_view cell(std::size_t row, std::size_t column) const {
        return view(cells[row * columns() + column]);
    }
    [[nodiscard]] Place place(std::size_t row) const { return {file, lines[row]}; }
    [[nodiscard]] Place header_place() const { return {file, header_line}; }

    /// Where a part of `text` lies.
    [[nodiscard]] Cell locate(std::string_view part) const;

    /// The axis whose column a name asks for, if any.
    [[nodiscard]] const TableAxis* axis(std::string_view name) const;

    void note(std::string_view remark);
    void note(std::size_t count, std::string_view noun, std::string_view remark);

    /// Removes these rows, and says so. `what` describes them.
    void drop(const std::vector<std::size_t>& rows, std::string_view what);

    /// Throws InputError for the first misshapen row, or if so many rows or cells are too many.
    [[noreturn]] void refuse_shape() const;
    void check_size(std::size_t rows, std::size_t columns, int line) const;
};

/// Cuts the text into the header and the rows, without the comments and the rows that the user has left out.
void cut_cells(CellGrid& grid);

}  // namespace bbilo
