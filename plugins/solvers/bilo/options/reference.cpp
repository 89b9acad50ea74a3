#include "bilo/options/reference.hpp"

namespace bbilo {

std::unique_ptr<Solver> bound_reference(const Problem& problem, std::string_view settings) {
    auto solver = load_named<kinds::solver>({"reference", {}}, Settings::parse(settings));
    solver->bind(problem);
    return solver;
}

bool reference_covers(const Problem& problem) {
    return prepared_reference(problem, "", [](Solver& /*solver*/) {}) != nullptr;
}

std::unique_ptr<Solver> prepared_reference(const Problem& problem, std::string_view settings,
                                           const std::function<void(Solver&)>& prepare) {
    try {
        auto solver = bound_reference(problem, settings);
        prepare(*solver);
        return solver->report().findings.empty() ? std::move(solver) : nullptr;
    } catch (const InputError&) {
        return nullptr;
    } catch (const SolverError&) {
        return nullptr;
    }
}

Context quiet(const Context& context) {
    return {.seed = context.seed, .threads = context.threads, .breathe = context.breathe, .budget = context.budget};
}

}  // namespace bbilo
