#pragma once

#include "candidate.hpp"
#include "posterior/delegation.hpp"

#include <array>

namespace bbilo::selection {

/// The one that is cheaper to prepare comes first.
using Candidates = std::array<Candidate, 2>;

struct Choice {
    std::size_t index = 0;
    std::string reason;  ///< A sentence
};

/// Leaves ready the candidate that should finish sooner, by counted work alone. Throws if both fail, with both reasons.
Choice choose(const Model& model, Candidates& candidates, const Task& task, const Context& context);

/// Throws if both have failed.
void expect_one_left(const Candidates& candidates);

/// "The NAME solver was chosen, because CAUSE."
std::string because(const Candidate& chosen, const std::string& cause);

}  // namespace bbilo::selection
