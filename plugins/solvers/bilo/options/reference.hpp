#pragma once

#include <bbilo/solver.hpp>

#include "posterior/delegation.hpp"

// The numerical solver may supply pretraining data, and audit a run. It never supplies a likelihood or a gradient.
namespace bbilo {

bool reference_covers(const Problem& problem);

/// The reference solver with these settings, after `prepare` has been applied to it. Null where it does not cover the
/// problem, fails on it, or has findings of its own; `trouble` then says which.
std::unique_ptr<Solver> prepared_reference(const Problem& problem, std::string_view settings,
                                           const std::function<void(Solver&)>& prepare, std::string* trouble = nullptr);

}  // namespace bbilo
