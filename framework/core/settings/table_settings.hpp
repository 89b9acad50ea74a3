#pragma once

#include "text/table.hpp"

// How a spec describes a table's file.
namespace bbilo {

/// Reads the settings `missing`, `decimal`, `sheet`, `ignore`, `keep` and `time`.
TableOptions read_table_options(Settings& settings);

/// Reads the setting `wide`.
void read_wide_options(Settings& settings, TableOptions& options);

/// Reads the file that `settings` describe, and passes on its notes. Throws InputError if it counts time in another
/// unit, or by default from another start, than a file before it in the spec.
Table open_table(Settings& settings, const std::filesystem::path& file, const TableOptions& options);

/// From now on, this spec's tables are read as the first release read them.
void trust_tables(const Settings& spec);

}  // namespace bbilo
