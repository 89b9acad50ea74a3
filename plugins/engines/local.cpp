#include <bbilo/engine.hpp>

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <map>
#include <system_error>

namespace {

constexpr useconds_t poll_microseconds = 10'000;
constexpr int cannot_start = 127;

pid_t start(const bbilo::SweepJob& job) {
    std::vector<std::string> words = job.command;
    std::vector<char*> pointers(words.size() + 1, nullptr);
    for (std::size_t i = 0; i < words.size(); ++i) pointers[i] = words[i].data();

    const int log = open(job.log.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0666);
    if (log < 0) throw std::system_error(errno, std::generic_category(), "cannot write " + job.log.string());
    const pid_t parent = getpid();
    const pid_t child = fork();
    if (child == 0) {
        // However the sweep ends, even by a kill, its runs save and follow it.
        std::signal(SIGTERM, SIG_DFL);
        prctl(PR_SET_PDEATHSIG, SIGTERM);
        if (getppid() == parent && dup2(log, STDOUT_FILENO) >= 0 && dup2(log, STDERR_FILENO) >= 0) {
            execv(pointers.front(), pointers.data());
        }
        _exit(cannot_start);
    }
    const int error = errno;
    close(log);
    if (child < 0) throw std::system_error(error, std::generic_category(), "cannot start a run");
    return child;
}

/// Reports the children that have ended, and forgets them.
void reap(std::map<pid_t, std::size_t>& running, const bbilo::SweepWork& work) {
    std::erase_if(running, [&](const auto& child) {
        int status = 0;
        if (waitpid(child.first, &status, WNOHANG) == 0) return false;
        work.ended(child.second, WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status));
        return true;
    });
}

class LocalEngine : public bbilo::SweepEngine {
public:
    [[nodiscard]] bbilo::Allotment allot(std::size_t jobs, std::size_t cores) const override {
        const std::size_t granted = std::clamp<std::size_t>(jobs, 1, cores);
        return {granted, cores / granted};
    }

    void run(const bbilo::SweepWork& work) override {
        std::map<pid_t, std::size_t> running;
        for (std::size_t next = 0;;) {
            reap(running, work);
            if (work.interrupted()) {
                // Sent until they go, since one that comes while a child starts can be lost.
                for (const auto& [child, job] : running) kill(child, SIGTERM);
            } else {
                for (; next < work.jobs.size() && running.size() < work.allotment.jobs; ++next) {
                    running.emplace(start(work.jobs[next]), next);
                }
            }
            if (running.empty()) return;
            usleep(poll_microseconds);
        }
    }
};

std::unique_ptr<bbilo::SweepEngine> local(bbilo::Settings& /*settings*/) {
    return std::make_unique<LocalEngine>();
}

}  // namespace

BBILO_PLUGIN(engine, "local", "Runs a sweep as processes on this machine", local)
