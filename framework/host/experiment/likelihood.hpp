#pragma once

#include <bbilo/error.hpp>

#include <optional>
#include <vector>

namespace bbilo {

/// A likelihood statement cut at its '~'.
struct Likelihood {
    Text whole;
    std::vector<Text> observed;  ///< One column, or the coordinates of a process
    Text distribution;
    std::optional<Text> intensity;  ///< What stands inside `poisson_process(...)`
};

Likelihood split_likelihood(const Text& text);

}  // namespace bbilo
