#pragma once

#include "settings/node.hpp"

#include <string>

namespace bbilo {

/// A value as TOML on one line, which reads back the same.
std::string spell_toml(const SettingNode& value);

}  // namespace bbilo
