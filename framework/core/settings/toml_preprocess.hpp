#pragma once

#include <string>
#include <string_view>

namespace bbilo {

/// Mends what people write and TOML 1.0 forbids: a bare key such as ρ gets quotes, and a no-break space outside a
/// string becomes a space. Throws InputError for a document that nests too deep, or has too many values.
std::string to_strict_toml(std::string_view toml, const std::string& source);

}  // namespace bbilo
