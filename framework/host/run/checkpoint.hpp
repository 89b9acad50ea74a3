#pragma once

#include <bbilo/solver.hpp>

#include "diagnostics/draws.hpp"
#include "storage/state_file.hpp"
#include "storage/summary.hpp"

#include <span>
#include <vector>

namespace bbilo {

/// What is recorded of each transition, in this order.
namespace statistic {
enum : std::size_t {
    lp,
    acceptance_rate,
    step_size,
    energy,
    n_steps,
    tree_depth,
    diverging,
    saturated,
    lower_iterations,
    lower_loss,
    lower_failures,
    count
};
}  // namespace statistic

/// A bounded number of a chain's positions, latents included, evenly spaced over all that it was shown.
struct Spread {
    std::size_t seen = 0;
    std::size_t stride = 1;
    std::vector<double> positions;

    void show(std::span<const double> position);
};

/// All that a chain has done, and all that it needs to go on.
struct ChainRecord {
    std::vector<double> position;
    std::vector<double> mode;  ///< From a sampler that looks for one
    State sampler;
    State forward;
    Effort effort;
    Spread spread;  ///< Since the last review

    std::vector<double> theta;       ///< A row for each transition, warm-up included
    std::vector<double> statistics;  ///< Likewise
    std::vector<double> pointwise;   ///< A row for each draw, if the run keeps them

    [[nodiscard]] std::size_t transitions() const { return statistics.size() / statistic::count; }
};

/// A run between two transitions. Going on from one gives exactly the draws of a run that never stopped.
struct Checkpoint {
    std::uint32_t fingerprint = 0;  ///< Of the run's inputs
    std::size_t threads = 1;
    std::vector<double> set_aside;  ///< As in Experiment
    std::vector<double> sizes;      ///< Likewise
    bool trusts_tables = false;     ///< It began under the first release
    Seconds seconds;
    double peak_memory_mb = 0;

    Laplace laplace;  ///< Empty until the solver is prepared
    State solver;
    States kept;  ///< By stage, the progress of the call that the solver is in
    std::size_t warmup = 0;
    std::size_t reviews = 0;  ///< How many the solver has made
    std::size_t goal = 0;     ///< The draws a chain at the end of the batch under way
    bool pointwise = true;
    std::vector<ChainRecord> chains;

    std::size_t refinements = 0;  ///< How often the audit has made the run start again
    Effort earlier_effort;        ///< The work that went into those starts

    /// Drops the chains, for new ones under a refined solver.
    void start_again(State refined, Laplace approximation);

    [[nodiscard]] bool prepared() const { return !laplace.mode.empty(); }

    /// The position of the mode: the sampler's, if it looks for one, else the solver's.
    [[nodiscard]] const std::vector<double>& mode() const {
        return chains.front().mode.empty() ? laplace.mode : chains.front().mode;
    }

    /// The draws that every chain has.
    [[nodiscard]] std::size_t draws() const;

    /// theta, or the statistics, over transitions `first` to `first + count`.
    [[nodiscard]] Draws series(std::vector<double> ChainRecord::*rows, std::size_t first, std::size_t count) const;
};

void add_effort(Effort& total, const Effort& more);

std::string encode_checkpoint(const Checkpoint& checkpoint);

/// Throws InputError if the file is damaged, or of a newer format.
Checkpoint read_checkpoint(const std::filesystem::path& file);

}  // namespace bbilo
