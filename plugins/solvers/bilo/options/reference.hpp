#pragma once

#include <bbilo/solver.hpp>

// The numerical solver may supply pretraining data, and audit a run. It never supplies a likelihood or a gradient.
namespace bbilo {

/// The reference solver with these settings. Throws InputError where it does not cover the problem.
std::unique_ptr<Solver> bound_reference(const Problem& problem, std::string_view settings);

bool reference_covers(const Problem& problem);

/// The reference solver with these settings, after `prepare` has been applied to it. Null where it does not cover the
/// problem, fails on it, or has findings of its own.
std::unique_ptr<Solver> prepared_reference(const Problem& problem, std::string_view settings,
                                           const std::function<void(Solver&)>& prepare);

/// The same context, saying nothing.
Context quiet(const Context& context);

}  // namespace bbilo
