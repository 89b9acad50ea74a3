#pragma once

#include <bbilo/engine.hpp>

#include "client.hpp"

#include <chrono>

namespace bbilo::slurm {

struct Options {
    Words flags;  ///< For sbatch
    std::size_t threads = 1;
    bool wait = true;
    std::chrono::duration<double> poll{};
    Place place;
};

/// Hands Slurm the jobs that it does not have yet, and follows them all to their end.
void submit_and_wait(const Options& options, const SweepWork& work);

}  // namespace bbilo::slurm
