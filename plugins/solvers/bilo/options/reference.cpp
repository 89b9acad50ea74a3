#include "bilo/options/reference.hpp"

#include <fmt/core.h>

namespace bbilo {

bool reference_covers(const Problem& problem) {
    return prepared_reference(problem, "", [](Solver& /*solver*/) {}) != nullptr;
}

std::unique_ptr<Solver> prepared_reference(const Problem& problem, std::string_view settings,
                                           const std::function<void(Solver&)>& prepare, std::string* trouble) {
    std::string why;
    try {
        auto solver = bound_solver("reference", problem, settings);
        prepare(*solver);
        const std::vector<Finding> findings = solver->report().findings;
        if (findings.empty()) return solver;
        why = "the reference solver found itself inaccurate: " + findings.front().message;
    } catch (const InputError& error) {
        why = fmt::format("the reference solver does not take this problem: {}", error.what());
    } catch (const SolverError& error) {
        why = fmt::format("the reference solver failed: {}", error.what());
    }
    if (trouble != nullptr) *trouble = without_advice(why);
    return nullptr;
}

}  // namespace bbilo
