#pragma once

#include <bbilo/error.hpp>

#include <string>

namespace bbilo {

/// The message of the InputError that an action throws; "accepted" if it throws none.
template <typename Action>
std::string refusal(Action action) {
    try {
        action();
    } catch (const InputError& error) {
        return error.what();
    }
    return "accepted";
}

}  // namespace bbilo
