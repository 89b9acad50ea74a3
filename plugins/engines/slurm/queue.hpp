#pragma once

#include <bbilo/engine.hpp>

#include <map>
#include <span>

// What is asked of Slurm, and how its answers are read. The manual's pages are named beside each assumption.
namespace bbilo::slurm {

/// A task of a job array, by the array's name and its index. Unlike a job's number, it is known before sbatch answers.
using Ticket = std::pair<std::string, std::size_t>;

struct Task {
    std::string array;  ///< Its job number
    std::string state;
    int status = 0;  ///< Its exit status, or minus the signal that ended it

    /// False for one that waits, runs, or is being requeued.
    [[nodiscard]] bool over() const;
};

struct Queue {
    std::map<Ticket, Task> tasks;  ///< The user's, with those that ended in the last MinJobAge seconds
    std::string fault;             ///< Why Slurm did not answer, if it did not
};

Queue read_queue();

/// The most tasks that an array may have here. Throws InputError if Slurm does not answer, or allows no arrays.
std::size_t array_limit();

/// A batch script whose task i runs the i-th job, and appends its output to that job's log.
std::string array_script(std::span<const SweepJob* const> jobs);

}  // namespace bbilo::slurm
