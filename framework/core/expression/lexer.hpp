#pragma once

#include <bbilo/error.hpp>

#include <vector>

namespace bbilo {

struct Token {
    enum class Kind { number, name, mark, end };

    Kind kind = Kind::end;
    std::string spelling;  ///< A mark has its plain spelling: `**` is "^", and a Unicode minus "-"
    double number = 0;
    std::size_t offset = 0;  ///< In bytes of the text
    std::size_t length = 0;
};

/// The tokens of a text, the last of which is its end. `what` names the text in messages.
std::vector<Token> tokens(const Text& text, const std::string& what);

/// The names that a text uses, other than those that it calls.
std::vector<std::string> names_in(const Text& text, const std::string& what);

/// True if an expression could refer to something by this name.
bool is_name(std::string_view word);

}  // namespace bbilo
