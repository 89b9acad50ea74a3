#pragma once

#include <bbilo/solver.hpp>

// What solvers need in order to start where the host says, and to call on one another.
namespace bbilo {

/// The theta from which a solver climbs to its mode.
inline std::vector<double> starting_theta(const Problem& problem, const Context& context) {
    return context.start.empty() ? initial_theta(problem) : context.start;
}

/// The same context, saying and keeping nothing.
inline Context quiet(const Context& context) {
    return {.seed = context.seed,
            .threads = context.threads,
            .breathe = context.breathe,
            .budget = context.budget,
            .start = context.start};
}

/// A message gives its cause and then a way out, which is needless once another solver has stepped in.
inline std::string without_advice(const std::string& message) {
    const std::string cause = message.substr(0, std::min(message.find("; "), message.find(". ")));
    return cause.substr(0, cause.find_last_not_of('.') + 1);
}

/// One of the built-in solvers with these settings, bound to a problem. Throws InputError where it does not cover it.
inline std::unique_ptr<Solver> bound_solver(const std::string& name, const Problem& problem,
                                            std::string_view settings = "") {
    Settings spec = Settings::parse("[solver]\n" + std::string(settings));
    auto solver = load_named<kinds::solver>({name, {}}, spec.table("solver"));
    solver->bind(problem);
    return solver;
}

}  // namespace bbilo
