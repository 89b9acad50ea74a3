#pragma once

#include <bbilo/engine.hpp>

#include "client.hpp"

#include <chrono>
#include <map>
#include <span>

// What is asked of Slurm, and how its answers are read. The manual's pages are named beside each assumption.
namespace bbilo::slurm {

/// A task of a job array, by the array's name and its index. Unlike a job's number, it is known before sbatch answers.
using Ticket = std::pair<std::string, std::size_t>;

/// A job's ticket lies beside its log while it is with Slurm, so that a later command finds it there.
std::filesystem::path ticket_file(const SweepJob& job);

struct Array {
    std::string number;
    std::string cluster;  ///< Empty for the one that we are on

    auto operator<=>(const Array&) const = default;
};

struct Task {
    Array array;
    std::string state;
    int status = 0;  ///< Its exit status, or minus the signal that ended it

    /// False for one that waits, runs, or is being requeued.
    [[nodiscard]] bool over() const;
};

struct Queue {
    std::map<Ticket, Task> tasks;  ///< The user's, with those that ended in the last MinJobAge seconds
    std::string fault;             ///< Why Slurm did not answer, if it did not
};

/// The clusters that sbatch will choose from, by these flags or by the environment. Empty for the one that we are on.
std::string clusters_of(const Words& flags);

/// A command, sent to those clusters.
Words on(const std::string& clusters, Words command);

Queue read_queue(const std::string& clusters);

struct Limits {
    std::size_t tasks = 0;                 ///< The most that an array may have
    std::chrono::seconds message_time{0};  ///< How long the controller may take over a request
};

/// Throws InputError if Slurm does not answer, or allows no arrays.
Limits read_limits(const std::string& clusters);

enum class Refusal {
    full,        ///< By a limit on the jobs in the queue, which their ends will lift
    unanswered,  ///< The controller may or may not have taken the jobs
    final,
};

Refusal refusal_in(const std::string& message);

/// A batch script whose task i runs the i-th job, and appends its output to that job's log. It does nothing unless the
/// job's ticket still names this array.
std::string array_script(const std::string& name, std::span<const SweepJob* const> jobs);

}  // namespace bbilo::slurm
