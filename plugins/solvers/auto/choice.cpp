#include "choice.hpp"

#include <bbilo/lattice.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bbilo::selection {
namespace {

using Status = Candidate::Status;

// Work is in the units of Budget, of which a core does about 1e9 a second.

/// Sampling with less work than this is hidden by what every run costs: reading, diagnostics and the report.
constexpr double short_run = 2e7;

/// The first trials allow for a whole run of this much work.
constexpr double first_horizon = 2e10;

/// Or for this much on each cell of a lattice, where no solver can make do with fewer.
constexpr double horizon_a_cell = 2e5;

/// A trial that overspends loses what the solver had not kept, so the horizon grows fast, and there are few.
constexpr double horizon_growth = 8;

void attempt(Candidate& candidate, const Task& task, const Context& context, double run_work, Stages& kept) {
    const double work = candidate.preparing_share() * run_work;
    if (candidate.status() != Status::open || work <= candidate.overspent()) return;
    context.say(fmt::format("trying the {} solver", candidate.name()));
    candidate.attempt(task, context, work, kept);
    if (candidate.status() == Status::open) context.say("it needs more work than it was allowed");
    if (candidate.status() != Status::open && candidate.status() != Status::ready)
        context.say("it " + without_advice(candidate.trouble()));
}

bool better(const Candidate& one, const Candidate& other) {
    if (one.status() != other.status()) return one.status() < other.status();
    return one.projected_work() < other.projected_work();
}

std::string cause(const Candidate& chosen, const Candidate& other) {
    if (other.status() == Status::ready) {
        const double ratio = other.projected_work() / chosen.projected_work();
        if (!(ratio >= 1.1 && std::isfinite(ratio)))
            return fmt::format("sampling with the {} solver would take no less work", other.name());
        return fmt::format("sampling with the {} solver would take about {:.{}f} times the work", other.name(), ratio,
                           ratio < 10 ? 1 : 0);
    }
    if (other.status() != Status::open) return fmt::format("the {} solver {}", other.name(), other.trouble());
    if (other.overspent() == 0) return "it needs so little work that no other was worth trying";
    return fmt::format("the {} solver took too much work to prepare", other.name());
}

}  // namespace

Choice choose(const Model& model, Candidates& candidates, const Task& task, const Context& context) {
    Candidate& first = candidates[0];
    Candidate& second = candidates[1];
    Stages kept;
    const auto both_open = [&] { return first.status() == Status::open && second.status() == Status::open; };
    const double cells = model.on_lattice() ? static_cast<double>(Lattice(model).size()) : 0;
    for (double horizon = std::max(first_horizon, horizon_a_cell * cells); both_open(); horizon *= horizon_growth) {
        attempt(first, task, context, horizon, kept);
        if (both_open()) attempt(second, task, context, horizon, kept);
    }

    // One is settled. The other need only be tried for a run that would beat it.
    const bool first_leads = first.status() != Status::open;
    const Candidate& leader = first_leads ? first : second;
    const double to_beat = leader.status() == Status::ready ? leader.projected_work() : INFINITY;
    if (to_beat > short_run) attempt(first_leads ? second : first, task, context, to_beat, kept);

    expect_one_left(candidates);
    const std::size_t index = better(second, first) ? 1 : 0;
    return {index, because(candidates.at(index), cause(candidates.at(index), candidates.at(1 - index)))};
}

void expect_one_left(const Candidates& candidates) {
    const auto& [first, second] = candidates;
    if (first.status() != Status::failed || second.status() != Status::failed) return;
    if (first.trouble() == second.trouble() && first.error()) std::rethrow_exception(first.error());
    throw SolverError(fmt::format("Neither solver can answer.\nThe {} solver {}\nThe {} solver {}", first.name(),
                                  first.trouble(), second.name(), second.trouble()));
}

std::string because(const Candidate& chosen, const std::string& cause) {
    return fmt::format("The {} solver was chosen, because {}.", chosen.name(), without_advice(cause));
}

}  // namespace bbilo::selection
