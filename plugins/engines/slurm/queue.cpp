#include "queue.hpp"

#include "client.hpp"

#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>
#include <sstream>

namespace bbilo::slurm {
namespace {

/// Slurm 22.05 prints the status of wait(2). "STATUS:SIGNAL", as sacct and scontrol have it, is read too.
int status_of(const std::string& code) {
    const auto number_at = [&](std::size_t start) {
        int value = 0;
        std::from_chars(code.data() + start, code.data() + code.size(), value);
        return value;
    };
    const int number = number_at(0);
    const std::size_t colon = code.find(':');
    if (colon == std::string::npos) return WIFSIGNALED(number) ? -WTERMSIG(number) : WEXITSTATUS(number);
    const int signal = number_at(colon + 1);
    return signal > 0 ? -signal : number;
}

/// The number after a key and its "=", if the key is there.
std::optional<std::size_t> number_after(const std::string& configuration, const std::string& key) {
    const std::size_t at = configuration.find('=', configuration.find(key));
    if (at == std::string::npos) return std::nullopt;
    return std::strtoul(configuration.c_str() + at + 1, nullptr, 10);
}

/// One word of the shell, whatever it holds.
std::string word(const std::string& text) {
    std::string all = "'";
    for (const char c : text) all += c == '\'' ? R"('\'')" : std::string(1, c);
    return all + "'";
}

}  // namespace

bool Task::over() const {
    // squeue(1), "JOB STATE CODES"
    constexpr std::array ends{"BOOT_FAIL", "CANCELLED",     "COMPLETED", "DEADLINE", "FAILED",
                              "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"};
    return std::ranges::find(ends, state) != ends.end();
}

Queue read_queue() {
    // squeue(1): --all includes hidden partitions, and --array gives waiting tasks a line each.
    const Reply reply = ask({"squeue", "--me", "--all", "--array", "--states=all", "--noheader",
                             "--Format=ArrayTaskID:24,ArrayJobID:24,State:24,exit_code:24,Name:40"});
    if (!reply.ok) return {.fault = "Slurm does not answer: " + reply.error};
    Queue queue;
    std::istringstream lines(reply.out);
    for (std::string line; std::getline(lines, line);) {
        std::istringstream cells(line);
        Ticket ticket;
        Task task;
        std::string code;
        if (!(cells >> ticket.second >> task.array >> task.state >> code >> ticket.first)) continue;
        task.status = status_of(code);
        queue.tasks[ticket] = task;
    }
    return queue;
}

std::size_t array_limit() {
    const Reply reply = ask({"scontrol", "show", "config"});
    const std::optional<std::size_t> size = number_after(reply.out, "\nMaxArraySize");
    if (!size) {
        throw InputError({"bbilo sweep"}, "Slurm does not answer: " + reply.error + "; check that `sinfo` works here");
    }
    // slurm.conf(5): indices stay below MaxArraySize, and max_array_tasks can lower their count.
    const std::size_t limit = std::min(*size, number_after(reply.out, "max_array_tasks").value_or(*size));
    if (limit > 0) return limit;
    throw InputError({"bbilo sweep"},
                     "this cluster allows no job arrays; run the sweep in one job, with --engine local");
}

std::string array_script(std::span<const SweepJob* const> jobs) {
    // With exec, Slurm's SIGTERM reaches the run itself, and its status is the job's.
    std::string script = "#!/bin/sh\ncase $SLURM_ARRAY_TASK_ID in\n";
    for (std::size_t i = 0; i < jobs.size(); ++i) {
        script += std::to_string(i) + ") exec";
        for (const std::string& part : jobs[i]->command) script += " " + word(part);
        script += " >>" + word(jobs[i]->log) + " 2>&1 ;;\n";
    }
    return script + "esac\n";
}

}  // namespace bbilo::slurm
