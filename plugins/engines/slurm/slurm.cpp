#include "client.hpp"
#include "queue.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <deque>
#include <fstream>
#include <random>
#include <set>
#include <thread>

namespace bbilo::slurm {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

/// Keeps an array's script well under Slurm's default max_script_size, 4 MB.
constexpr std::size_t most_tasks = 1000;

/// A controller that restarts, or hands over to its backup, is silent for a while.
constexpr auto longest_silence = 10min;

struct Options {
    Words flags;  ///< For sbatch
    std::size_t threads = 1;
    bool wait = true;
    std::chrono::duration<double> poll{};
    Place place;
};

void say(const std::string& line) {
    std::fprintf(stderr, "%s\n", line.c_str());
}

/// A job's ticket lies beside its log while it is with Slurm, so that a later command finds it there.
fs::path ticket_file(const SweepJob& job) {
    return job.log.parent_path() / ".slurm-task";
}

/// One call of the engine: its jobs pass from `unsent_` to `queued_`, and leave as they end.
class Submission {
public:
    Submission(const Options& options, const SweepWork& work)
        : options_(options), work_(work), limit_(std::min(array_limit(), most_tasks)) {
        const Queue queue = read_queue();
        if (!queue.fault.empty()) throw std::runtime_error(queue.fault);
        std::size_t again = 0;
        for (std::size_t job = 0; job < work.jobs.size(); ++job) {
            Ticket ticket;
            std::ifstream(ticket_file(work.jobs[job])) >> ticket.first >> ticket.second;
            const auto found = queue.tasks.find(ticket);
            if (found != queue.tasks.end() && !found->second.over()) {
                queued_[job] = ticket;
                last_array_ = found->second.array;
            } else {
                unsent_.push_back(job);
                again += ticket.first.empty() ? 0 : 1;
            }
        }
        if (!queued_.empty()) say(fmt::format("already with Slurm: {}", queued_.size()));
        if (again > 0)
            say(fmt::format("left Slurm without a result, and will be resumed: {}; see their run.log", again));
    }

    void complete() {
        submit();
        if (!options_.wait && !work_.interrupted()) {
            return say("not waiting; the same command gathers the results, and submits whatever is missing");
        }
        while (!(queued_.empty() && unsent_.empty()) && !work_.interrupted()) {
            const auto until = Clock::now() + options_.poll;
            while (Clock::now() < until && !work_.interrupted()) std::this_thread::sleep_for(20ms);
            const std::size_t before = queued_.size();
            collect();
            if (queued_.size() < before) submit();
        }
        cancel();
    }

private:
    /// A refusal while others are queued is taken for a limit on the queue, which their ends will lift.
    void submit() {
        while (!unsent_.empty() && !work_.interrupted()) {
            const std::size_t count = std::min(limit_, unsent_.size());
            const std::string refusal = submit_array(count);
            if (refusal.empty() || work_.interrupted()) continue;
            if (!queued_.empty()) return say(fmt::format("Slurm takes no more for now: {}", refusal));
            if (count == 1 || refusal.find("Limit") == std::string::npos) {
                throw InputError(options_.place, fmt::format("Slurm refused the jobs: {}; correct the sweep's [engine] "
                                                             "table, and run the command again",
                                                             refusal));
            }
            limit_ = count / 2;  // Such as QOSMaxSubmitJobPerUserLimit, which counts each task
        }
    }

    /// Submits the first `count` unsent jobs. Returns sbatch's refusal, if there is one.
    std::string submit_array(std::size_t count) {
        std::random_device device;
        const std::string name = fmt::format("bbilo-{:08x}{:08x}", device(), device());
        std::vector<const SweepJob*> jobs;
        for (std::size_t i = 0; i < count; ++i) {
            jobs.push_back(&work_.jobs[unsent_[i]]);
            if (std::ofstream(ticket_file(*jobs.back())) << name << ' ' << i << '\n' << std::flush) continue;
            throw std::runtime_error("cannot write " + ticket_file(*jobs.back()).string() +
                                     "; make room, and try again");
        }
        const Reply reply = ask(sbatch(name, count), array_script(jobs), work_.interrupted);
        // An sbatch that was interrupted or timed out may still have been heard.
        const Queue queue = reply.ok ? Queue{} : read_queue();
        const auto heard = queue.tasks.find({name, 0});
        if (!reply.ok && heard == queue.tasks.end()) {
            for (const SweepJob* job : jobs) fs::remove(ticket_file(*job));
            return reply.error.empty() ? "sbatch failed" : reply.error;
        }
        for (std::size_t i = 0; i < count; ++i) {
            queued_[unsent_.front()] = {name, i};
            unsent_.pop_front();
        }
        last_array_ = reply.ok ? reply.out.substr(0, reply.out.find_first_of(";\n")) : heard->second.array;
        say(fmt::format("submitted job array {}, of {}", last_array_, count));
        return "";
    }

    [[nodiscard]] Words sbatch(const std::string& name, std::size_t count) const {
        // sbatch(1): a requeued job starts its script again, and ours resumes. % limits only its own array.
        const bool limited = work_.allotment.jobs < work_.jobs.size();
        Words words{"sbatch", "--requeue", "--export=ALL", "--output=/dev/null"};
        if (limited && !queued_.empty()) words.push_back("--dependency=afterany:" + last_array_);
        words.insert(words.end(), options_.flags.begin(), options_.flags.end());
        words.insert(words.end(), {"--parsable", "--job-name=" + name, "--ntasks=1",
                                   fmt::format("--cpus-per-task={}", work_.allotment.threads),
                                   fmt::format("--array=0-{}", count - 1)});
        if (limited) words.back() += fmt::format("%{}", work_.allotment.jobs);
        return words;
    }

    /// Reports the jobs that have ended, and returns the arrays of the others.
    std::set<std::string> collect() {
        const Queue queue = read_queue();
        if (!queue.fault.empty()) {
            if (!std::exchange(silent_, true)) say(queue.fault + "; trying again");
            if (Clock::now() - answered_ < longest_silence && !work_.interrupted()) return {};
            throw std::runtime_error(queue.fault + "; the jobs are left with it, and the same command takes them up");
        }
        silent_ = false;
        answered_ = Clock::now();
        std::set<std::string> arrays;
        std::erase_if(queued_, [&](const auto& entry) {
            const auto found = queue.tasks.find(entry.second);
            const bool over = found == queue.tasks.end() || found->second.over();
            if (over) end(entry.first, found == queue.tasks.end() ? nullptr : &found->second);
            if (!over) arrays.insert(found->second.array);
            return over;
        });
        return arrays;
    }

    /// The host quotes the end of a failed job's log, so what only Slurm knows goes there.
    void end(std::size_t index, const Task* task) const {
        const SweepJob& job = work_.jobs[index];
        std::error_code error;
        fs::remove(ticket_file(job), error);
        std::string remark;
        if (task == nullptr) {
            remark = "the job has left Slurm's queue";
        } else if (task->state == "TIMEOUT" || task->state == "OUT_OF_MEMORY") {
            remark = fmt::format("Slurm ended the job as {}; raise the engine's {}, and the same command resumes it",
                                 task->state, task->state == "TIMEOUT" ? "time" : "memory");
        } else if (task->state != "COMPLETED" && task->state != "FAILED") {
            remark = "Slurm ended the job as " + task->state;
        } else if (!fs::exists(job.log, error)) {
            remark = "the job wrote nothing; the nodes must see the sweep's folder at the same path";
        }
        if (!remark.empty()) std::ofstream(job.log, std::ios::app) << remark << '\n';
        const int status = task == nullptr ? 0 : task->status;
        work_.ended(index, status < 0 && !remark.empty() ? 128 - status : status);
    }

    /// scancel(1) sends SIGTERM, and SIGKILL after KillWait. Until the runs have saved, they hold their folders.
    void cancel() {
        std::set<std::string> cancelled;
        while (!queued_.empty()) {
            for (const std::string& array : collect()) {
                if (!cancelled.insert(array).second) continue;
                const Reply reply = ask({"scancel", "--quiet", array});
                if (!reply.ok) throw std::runtime_error(fmt::format("{}; try `scancel {}`", reply.error, array));
                say("cancelled job array " + array);
            }
            if (!queued_.empty()) std::this_thread::sleep_for(500ms);
        }
    }

    const Options& options_;
    const SweepWork& work_;
    std::size_t limit_;
    std::deque<std::size_t> unsent_;
    std::map<std::size_t, Ticket> queued_;
    std::string last_array_;
    Clock::time_point answered_ = Clock::now();
    bool silent_ = false;
};

class SlurmEngine final : public SweepEngine {
public:
    explicit SlurmEngine(Settings& settings) : options_{.place = settings.place()} {
        const auto pass = [&](const char* key, const std::string& flag, const char* meaning) {
            if (const auto text = settings.optional_text(key, meaning)) options_.flags.push_back(flag + text->value);
        };
        pass("partition", "--partition=", "The partition to submit to");
        pass("account", "--account=", "The account to charge");
        pass("time", "--time=", "Time limit of each run: minutes, \"H:MM:SS\" or \"D-H\"");
        pass("memory", "--mem=", "Memory of each run: megabytes, or as in \"4G\"");
        options_.threads = settings.integer("threads", 1, "Cores of each run", {1, 4096});
        options_.wait = settings.flag("wait", true, "Whether to wait for the runs, or return once they are submitted");
        options_.poll = 1s * settings.number("poll", 10, "Seconds between looks at the queue", {0.1, 120});
        for (const Text& flag : settings.texts("options", "More flags for sbatch, as in [\"--qos=short\"]")) {
            // sbatch would run a bare word as the script.
            if (!flag.value.starts_with("--") || flag.value == "--" || flag.value.starts_with("--wr")) {
                throw InputError(flag.place,
                                 "each option is one long flag of sbatch other than --wrap, as in \"--qos=short\"");
            }
            options_.flags.push_back(flag.value);
        }
    }

    [[nodiscard]] Allotment allot(std::size_t jobs, std::size_t /*cores*/) const override {
        return {jobs, options_.threads};
    }

    void run(const SweepWork& work) override { Submission(options_, work).complete(); }

private:
    Options options_;
};

std::unique_ptr<SweepEngine> make(Settings& settings) {
    return std::make_unique<SlurmEngine>(settings);
}

}  // namespace
}  // namespace bbilo::slurm

BBILO_PLUGIN(engine, "slurm", "Submits a sweep to a cluster, as Slurm job arrays", bbilo::slurm::make)
