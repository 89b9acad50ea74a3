#include "submission.hpp"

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
#include <utility>

namespace bbilo::slurm {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

/// Keeps an array's script well under Slurm's default max_script_size, 4 MB.
constexpr std::size_t most_tasks = 1000;

/// A controller that restarts, or hands over to its backup, is silent for a while.
constexpr auto longest_silence = 10min;

void say(const std::string& line) {
    std::fprintf(stderr, "%s\n", line.c_str());
}

/// One call of the engine: its jobs pass from `unsent_` to `queued_`, and leave as they end.
class Submission {
public:
    Submission(const Options& options, const SweepWork& work)
        : options_(options), work_(work), clusters_(clusters_of(options.flags)), limits_(read_limits(clusters_)) {
        const Queue queue = read_queue(clusters_);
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
            pause(options_.poll);
            collect();
            submit();
        }
        cancel();
    }

private:
    void pause(std::chrono::duration<double> time) const {
        const auto until = Clock::now() + time;
        while (Clock::now() < until && !work_.interrupted()) std::this_thread::sleep_for(20ms);
    }

    /// A limit on the queue counts each task, so arrays shrink to the room that there is. Others may hold all of it.
    /// Any refusal while jobs of ours are queued is taken for such a limit.
    void submit() {
        for (const auto begun = Clock::now(); !unsent_.empty() && !work_.interrupted();) {
            const std::size_t count = std::min({batch_, limits_.tasks, unsent_.size()});
            const std::string message = submit_array(count);
            if (message.empty()) batch_ = std::min(2 * batch_, most_tasks);
            if (message.empty() || work_.interrupted()) continue;
            const Refusal refusal = refusal_in(message);
            if (refusal == Refusal::unanswered) {
                if (Clock::now() - begun < longest_silence) continue;
                throw std::runtime_error(message + "; run the same command again when Slurm answers");
            }
            if (refusal == Refusal::final && queued_.empty()) {
                throw InputError(options_.place, fmt::format("Slurm refused the jobs: {}; correct the sweep's [engine] "
                                                             "table, and run the command again",
                                                             message));
            }
            batch_ = std::max<std::size_t>(count / 2, 1);
            if (refusal == Refusal::full && count > 1) continue;
            if (std::exchange(last_refusal_, message) != message) say("Slurm takes no more for now: " + message);
            return;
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
        const Reply reply = ask(sbatch(name, count), array_script(name, jobs), work_.interrupted);
        const auto array = reply.ok ? parsed(reply.out) : heard_after_all(name, reply.error);
        if (!array) {
            // Should the array still turn up, it does nothing without these.
            for (const SweepJob* job : jobs) fs::remove(ticket_file(*job));
            return reply.error.empty() ? "sbatch failed" : reply.error;
        }
        for (std::size_t i = 0; i < count; ++i) {
            queued_[unsent_.front()] = {name, i};
            unsent_.pop_front();
        }
        last_array_ = *array;
        say(fmt::format("submitted job array {}, of {}", array->number, count));
        return "";
    }

    /// sbatch(1), --parsable: "NUMBER" or "NUMBER;CLUSTER".
    [[nodiscard]] Array parsed(std::string answer) const {
        answer.erase(std::min(answer.find('\n'), answer.size()));
        const std::size_t mark = answer.find(';');
        return {answer.substr(0, mark), mark == std::string::npos || clusters_.empty() ? "" : answer.substr(mark + 1)};
    }

    /// An sbatch that was interrupted or timed out may still have been heard, and a busy controller takes a while to
    /// show it. Only a queue that answers, and lacks the array after that time, tells that it was not.
    std::optional<Array> heard_after_all(const std::string& name, const std::string& error) {
        const bool unanswered = refusal_in(error) == Refusal::unanswered;
        if (refusal_in(error) == Refusal::full) return {};
        if (unanswered) say(error + "; looking for the jobs before trying again");
        const auto settled = Clock::now() + (unanswered ? limits_.message_time : 0s);
        while (true) {
            const bool last = Clock::now() >= settled || work_.interrupted();
            const std::optional<Queue> queue = look();
            if (queue && queue->tasks.contains({name, 0})) return queue->tasks.at({name, 0}).array;
            if (queue && last) return {};
            pause(options_.poll);
        }
    }

    [[nodiscard]] Words sbatch(const std::string& name, std::size_t count) const {
        // sbatch(1): a requeued job starts its script again, and ours resumes. % limits only its own array.
        const bool limited = work_.allotment.jobs < work_.jobs.size();
        Words words{"sbatch", "--requeue", "--export=ALL", "--output=/dev/null"};
        const bool follows = limited && !queued_.empty();
        if (follows) words.push_back("--dependency=afterany:" + last_array_.number);
        words.insert(words.end(), options_.flags.begin(), options_.flags.end());
        // A job's number means nothing on another cluster.
        if (follows && !last_array_.cluster.empty()) words.push_back("--clusters=" + last_array_.cluster);
        words.insert(words.end(), {"--parsable", "--job-name=" + name, "--ntasks=1",
                                   fmt::format("--cpus-per-task={}", work_.allotment.threads),
                                   fmt::format("--array=0-{}", count - 1)});
        if (limited) words.back() += fmt::format("%{}", work_.allotment.jobs);
        return words;
    }

    /// The queue; or nothing, while the controller has been silent for less than it may be.
    std::optional<Queue> look() {
        Queue queue = read_queue(clusters_);
        if (queue.fault.empty()) {
            silent_since_.reset();
            return queue;
        }
        if (!silent_since_) say(queue.fault + "; trying again");
        silent_since_ = silent_since_.value_or(Clock::now());
        if (Clock::now() - *silent_since_ < longest_silence && !work_.interrupted()) return {};
        throw std::runtime_error(queue.fault + "; the jobs are left with it, and the same command takes them up");
    }

    /// Reports the jobs that have ended, and returns the arrays of the others.
    std::set<Array> collect() {
        const std::optional<Queue> seen = look();
        if (!seen) return {};
        const Queue& queue = *seen;
        std::set<Array> arrays;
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
        std::set<Array> cancelled;
        while (!queued_.empty()) {
            for (const Array& array : collect()) {
                if (!cancelled.insert(array).second) continue;
                const Reply reply = ask(on(array.cluster, {"scancel", "--quiet", array.number}));
                if (!reply.ok) throw std::runtime_error(fmt::format("{}; try `scancel {}`", reply.error, array.number));
                say("cancelled job array " + array.number);
            }
            if (!queued_.empty()) std::this_thread::sleep_for(500ms);
        }
    }

    const Options& options_;
    const SweepWork& work_;
    std::string clusters_;
    Limits limits_;
    std::size_t batch_ = most_tasks;  ///< The size of the next array
    std::deque<std::size_t> unsent_;
    std::map<std::size_t, Ticket> queued_;
    Array last_array_;
    std::string last_refusal_;
    std::optional<Clock::time_point> silent_since_;
};

}  // namespace

void submit_and_wait(const Options& options, const SweepWork& work) {
    Submission(options, work).complete();
}

}  // namespace bbilo::slurm
