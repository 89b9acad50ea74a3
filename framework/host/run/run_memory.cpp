#include "run/run_memory.hpp"

#include "posterior/quadratic.hpp"
#include "run/checkpoint.hpp"
#include "run/stopping.hpp"

#include <algorithm>

namespace bbilo {
namespace {

/// The record, its series, and a file's image twice over.
constexpr double bytes_a_drawn_number = 5 * sizeof(double);

/// A compiled likelihood's arrays, in each chain.
constexpr double bytes_a_point = 40 * sizeof(double);

// Each forward model keeps the weights by which it reads the data's points. Preparing holds several at once, and the
// search for modes one more in each thread. These lie above what runs on 100,000 and 300,000 rows were seen to take.
constexpr double bytes_a_probe = 1000;
constexpr double bytes_a_probe_and_thread = 400;
constexpr std::size_t most_busy_threads = 16;

constexpr double bytes_of_any_run = 30e6;

}  // namespace

void check_run_memory(const Experiment& experiment, std::size_t threads, std::optional<double> allowed) {
    const Sampling& sampling = experiment.sampling;
    const auto dimension = static_cast<double>(experiment.problem.dimension());
    const auto chains = static_cast<double>(sampling.chains);
    const double transitions =
        sampling.warmup.value_or(experiment.sampler->default_warmup(experiment.problem.dimension())) +
        sampling.draws.value_or(first_goal(sampling));
    // The normal approximation has a direction for each row of data, at most.
    double rank = is_high_dimensional(experiment.problem) ? 0 : dimension;
    for (const auto& term : experiment.problem.terms) rank += static_cast<double>(term.points.count);
    const double draws =
        bytes_a_drawn_number * chains * transitions * (dimension + static_cast<double>(statistic::count)) +
        (3 + chains) * sizeof(double) * dimension * std::min(dimension, rank);
    double rows = 0;
    for (const auto& term : experiment.problem.terms) rows += bytes_a_point * chains * term.points.count;
    // On a lattice a point is a cell, which needs no weights.
    for (const Member& member : experiment.members) {
        if (member.problem->model.on_lattice()) continue;
        rows += (bytes_a_probe + bytes_a_probe_and_thread * std::min(threads, most_busy_threads)) *
                probe_count(*member.problem);
    }
    const Footprint host = rows > draws ? Footprint{rows + draws, experiment.spec.place("data"),
                                                    "average the rows or thin them, or use fewer chains or --threads"}
                                        : Footprint{rows + draws, experiment.spec.place("sampler"),
                                                    "use fewer draws, chains or coefficients"};
    const Footprint solver = experiment.solver->footprint(sampling.chains);
    const Footprint& larger = solver.bytes > host.bytes ? solver : host;
    check_memory(bytes_of_any_run + host.bytes + solver.bytes, larger.place, larger.way_out, allowed);
}

bool has_room_for_draws(double numbers) {
    return bytes_a_drawn_number * numbers <= memory_left();
}

}  // namespace bbilo
