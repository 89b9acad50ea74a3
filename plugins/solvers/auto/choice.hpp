#pragma once

#include "candidate.hpp"

#include <array>

namespace bbilo::selection {

/// The one that is cheaper to prepare comes first.
using Candidates = std::array<Candidate, 2>;

struct Choice {
    std::size_t index = 0;
    std::string reason;  ///< A sentence
};

/// Leaves ready the candidate that should finish sooner, by counted work alone. Throws if both fail, with both reasons.
Choice choose(Candidates& candidates, const Task& task, const Context& context);

/// Throws if both have failed.
void expect_one_left(const Candidates& candidates);

/// The work of warm-up and sampling with a prepared solver, from that of a few gradients across the posterior.
double sampling_work(const Problem& problem, const Solver& solver, const Laplace& laplace, const Context& context);

/// "The NAME solver was chosen, because CAUSE."
std::string because(const Candidate& chosen, const std::string& cause);

/// A message gives its cause and then a way out, which is needless once another solver has stepped in.
std::string without_advice(const std::string& message);

}  // namespace bbilo::selection
