#pragma once

#include "text/archive.hpp"
#include "text/workbook.hpp"

namespace bbilo {

/// What the cells of a workbook refer to.
struct SharedParts {
    enum class Shown { number, date, clock, duration };

    std::vector<std::string> strings;
    std::vector<Shown> styles;  ///< A date is a number whose style shows it as one
    bool from_1904 = false;
    bool uncalculated = false;  ///< Its writer asks for every formula to be worked out on opening
};

SharedParts read_shared_parts(const pugi::xml_document& book, const pugi::xml_document& strings,
                              const pugi::xml_document& styles);

/// A sheet's cells as text, with numbers exact and dates as ISO 8601 has them. A formula gives its stored value.
Worksheet sheet_text(const pugi::xml_document& sheet, const SharedParts& shared, char decimal, const Archive& archive);

}  // namespace bbilo
