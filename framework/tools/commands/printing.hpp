#pragma once

#include "report/tables.hpp"
#include "storage/summary.hpp"

#include <string>
#include <string_view>
#include <vector>

namespace bbilo {

using report::Cells;

/// Prints rows in aligned columns. `alignment` has an 'l' or an 'r' for each.
void print_columns(const Cells& rows, std::string_view alignment, std::string_view indent = "");

/// As a paragraph, whose later lines are indented.
void print_wrapped(const std::string& text);

/// Each as a line on standard error.
void print_notes(const std::vector<std::string>& notes);

/// Prints the posterior table, the findings and the verdict, and returns the exit status that goes with the verdict.
int print_summary(const Summary& summary);

}  // namespace bbilo
