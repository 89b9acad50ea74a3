#pragma once

#include "text/table.hpp"

namespace bbilo {

struct Worksheet {
    std::string text;  ///< With tabs between its cells, and each row on the line of its number
    std::vector<std::string> notes;
};

/// The sheet of an .xlsx workbook that the options name, or else the one that has the expected columns.
Worksheet read_worksheet(std::string_view bytes, const std::string& file, const TableOptions& options);

}  // namespace bbilo
