#pragma once

#include <cstddef>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>

namespace bbilo {

/// Where something was written: a file, or a flag such as `--set seed=x`. Lines and columns count from 1; 0 is unknown.
struct Place {
    std::string file;
    int line = 0;
    int column = 0;
};

/// A user's text, with the place of its first character.
struct Text {
    std::string value;
    Place place;
};

/// Bad input, which the command line prints as it is before it exits with status 2.
/// A message gives the cause, then the way out.
class InputError : public std::runtime_error {
public:
    /// "file:line:column: message"
    InputError(const Place& place, const std::string& message);

    /// The same, followed by the text with `length` bytes underlined from byte `offset`.
    InputError(const Text& text, std::size_t offset, std::size_t length, const std::string& message);
};

/// A run that cannot go on although its input was well formed. The message says why, and what to try.
class SolverError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// The candidate that `word` is most likely a misspelling of, or an empty string if none is close.
std::string nearest(std::string_view word, std::span<const std::string> candidates);

/// The end of a message about an unknown word: "; did you mean 'x'?", or else the list of candidates.
std::string suggestion(std::string_view word, std::span<const std::string> candidates);

}  // namespace bbilo
