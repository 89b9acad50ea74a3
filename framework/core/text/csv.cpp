#include "text/csv.hpp"

#include "text/characters.hpp"
#include "text/numeral.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bbilo {

void Csv::comment(std::string_view line) {
    bytes_ += fmt::format("# {}\n", printable(line));
}

void Csv::text(std::string_view cell) {
    const bool formula = cell.find_first_of("=+-@") == 0 && !read_numeral(cell, '.') && !read_numeral(cell, ',');
    std::string spelt = formula ? "'" : "";
    for (const char c : cell) spelt.append(c == '"' ? 2 : 1, c);
    const bool plain = cell.find_first_of(",;\"\n\t|") == std::string_view::npos && cell.find_first_of("#%") != 0;
    add(plain ? spelt : '"' + spelt + '"');
}

void Csv::number(double value) {
    std::string spelt = std::isfinite(value) ? fmt::format("{}", value) : "NA";
    std::replace(spelt.begin(), spelt.end(), '.', decimal_);
    add(spelt);
}

void Csv::add(std::string_view cell) {
    if (row_started_) bytes_ += decimal_ == ',' ? ';' : ',';
    bytes_ += cell;
    row_started_ = true;
}

void Csv::end_row() {
    bytes_ += '\n';
    row_started_ = false;
}

}  // namespace bbilo
