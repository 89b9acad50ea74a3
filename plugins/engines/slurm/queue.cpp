#include "queue.hpp"

#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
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

std::filesystem::path ticket_file(const SweepJob& job) {
    return job.log.parent_path() / ".slurm-task";
}

std::string clusters_of(const Words& flags) {
    // sbatch(1): a flag overrides the environment. --cluster is the same flag.
    std::string clusters;
    for (const char* name : {"SLURM_CLUSTERS", "SBATCH_CLUSTERS"}) {
        if (const char* value = std::getenv(name)) clusters = value;
    }
    for (const std::string& flag : flags) {
        if (flag.starts_with("--clusters=") || flag.starts_with("--cluster="))
            clusters = flag.substr(flag.find('=') + 1);
    }
    return clusters;
}

Words on(const std::string& clusters, Words command) {
    if (!clusters.empty()) command.insert(command.begin() + 1, "--clusters=" + clusters);
    return command;
}

Queue read_queue(const std::string& clusters) {
    // squeue(1): --all includes hidden partitions, and --array gives waiting tasks a line each.
    const std::string format = "--Format=ArrayTaskID:24,ArrayJobID:24,State:24,exit_code:24,Name:40,Cluster:80";
    const Reply reply = ask(on(clusters, {"squeue", "--me", "--all", "--array", "--states=all", "--noheader", format}));
    if (!reply.ok) return {.fault = "Slurm does not answer: " + reply.error};
    const bool several = clusters == "all" || clusters.find(',') != std::string::npos;
    Queue queue;
    std::string heading;  // The jobs of each cluster follow a line that names it
    std::istringstream lines(reply.out);
    for (std::string line; std::getline(lines, line);) {
        std::istringstream cells(line);
        Ticket ticket;
        Task task;
        std::string code, cluster;
        if (line.starts_with("CLUSTER:")) cells >> code >> heading;
        if (!(cells >> ticket.second >> task.array.number >> task.state >> code >> ticket.first)) continue;
        cells >> cluster;
        task.array.cluster = !several ? clusters : heading.empty() ? cluster : heading;
        task.status = status_of(code);
        queue.tasks[ticket] = task;
    }
    return queue;
}

Limits read_limits(const std::string& clusters) {
    Limits limits{.tasks = SIZE_MAX};
    // scontrol(1) takes one cluster at a time.
    std::istringstream names((clusters == "all" ? "" : clusters) + ",");
    for (std::string name; std::getline(names, name, ',');) {
        const Reply reply = ask(on(name, {"scontrol", "show", "config"}));
        const std::optional<std::size_t> size = number_after(reply.out, "\nMaxArraySize");
        if (!size) {
            throw InputError({"bbilo sweep"},
                             "Slurm does not answer: " + reply.error + "; check that `sinfo` works here");
        }
        // slurm.conf(5): indices stay below MaxArraySize, and max_array_tasks can lower their count.
        limits.tasks = std::min({limits.tasks, *size, number_after(reply.out, "max_array_tasks").value_or(*size)});
        limits.message_time = std::max(limits.message_time,
                                       std::chrono::seconds(number_after(reply.out, "\nMessageTimeout").value_or(10)));
    }
    if (limits.tasks > 0) return limits;
    throw InputError({"bbilo sweep"},
                     "this cluster allows no job arrays; run the sweep in one job, with --engine local");
}

Refusal refusal_in(const std::string& message) {
    const auto has = [&](const char* words) { return message.find(words) != std::string::npos; };
    // Five reasons have these words, from AssocGrpSubmitJobsLimit to MaxSubmitJobsPerAccount. The last is MaxJobCount.
    if (has("MaxSubmitJob") || has("GrpSubmitJobs") || has("Resource temporarily unavailable")) return Refusal::full;
    constexpr std::array faults{"timed out", "Unable to contact slurm controller", "Zero Bytes were transmitted",
                                "standby mode", "Connection reset"};
    return std::ranges::any_of(faults, has) ? Refusal::unanswered : Refusal::final;
}

std::string array_script(const std::string& name, std::span<const SweepJob* const> jobs) {
    // With exec, Slurm's SIGTERM reaches the run itself, and its status is the job's.
    std::string script = "#!/bin/sh\nours() { read -r name _ <\"$1\" && [ \"$name\" = " + word(name) +
                         " ] || exit 0; }\ncase $SLURM_ARRAY_TASK_ID in\n";
    for (std::size_t i = 0; i < jobs.size(); ++i) {
        script += std::to_string(i) + ") ours " + word(ticket_file(*jobs[i])) + "; exec";
        for (const std::string& part : jobs[i]->command) script += " " + word(part);
        script += " >>" + word(jobs[i]->log) + " 2>&1 ;;\n";
    }
    return script + "esac\n";
}

}  // namespace bbilo::slurm
