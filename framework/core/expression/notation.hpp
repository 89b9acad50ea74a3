#pragma once

#include <bbilo/expression.hpp>

#include <optional>

// The notation of textbooks, which the parser does not read, but can say how to write.
namespace bbilo {

/// Throws InputError, with our spelling, if a text has such notation at the byte that the parser has failed at, or
/// anywhere if there is none.
void refuse_notation(const Text& text, const Scope& scope, const std::string& what, std::optional<std::size_t> offset);

}  // namespace bbilo
