#pragma once

#include <bbilo/plugin.hpp>

#include <string>
#include <vector>

namespace bbilo {

/// The keys of a table that have been read so far, whether or not the user wrote them.
std::vector<std::string> declared_keys(const Settings& table);

}  // namespace bbilo
