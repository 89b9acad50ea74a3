#pragma once

#include <bbilo/model.hpp>

#include "commands/commands.hpp"

namespace bbilo {

/// What is predicted. One without a name stands alone.
struct Subject {
    std::string name;
    Expr expression;
};

/// That of `--of`, or for a .vtu file without it, each field. Throws InputError.
std::vector<Subject> subjects_of(const Arguments& arguments, const Model& model);

/// An expression that uses whatever any of them does.
Expr joined(const std::vector<Subject>& subjects);

}  // namespace bbilo
