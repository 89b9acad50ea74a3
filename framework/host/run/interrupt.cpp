#include "run/interrupt.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <csignal>
#include <ctime>

namespace bbilo {
namespace {

/// The time that work gets to stop by itself. A second Ctrl-C counts only after it, because one can arrive twice, from
/// the terminal and from a wrapper.
constexpr double seconds_of_grace = 1;

// Times are in seconds of a steady clock. A signal handler can reach only globals.
std::atomic<double> signalled_at = INFINITY;
std::atomic<double> deadline = INFINITY;
std::atomic<double> seconds_allowed = INFINITY;

/// Good to a few milliseconds, and so quick to read that every evaluation of a density may ask.
double now() {
    timespec time{};
    clock_gettime(CLOCK_MONOTONIC_COARSE, &time);
    return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

double stop_time() {
    return std::min(signalled_at.load(std::memory_order_relaxed), deadline.load(std::memory_order_relaxed));
}

bool out_of_time() {
    return deadline < signalled_at;
}

void on_signal(int number) {
    double first = INFINITY;
    if (signalled_at.compare_exchange_strong(first, now())) return;
    if (number == SIGINT && now() > first + seconds_of_grace) _exit(interrupted_status);
}

}  // namespace

void catch_interrupts() {
    struct sigaction action {};
    action.sa_handler = on_signal;
    action.sa_flags = SA_RESTART;
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
        struct sigaction before {};
        sigaction(number, nullptr, &before);
        const bool under_nohup = number == SIGHUP && before.sa_handler == SIG_IGN;
        if (!under_nohup) sigaction(number, &action, nullptr);
    }
    std::signal(SIGPIPE, SIG_IGN);  // A log reader that has gone must not take the run with it
}

void limit_seconds(double seconds) {
    seconds_allowed = seconds;
    deadline = now() + seconds;
}

bool interrupted() {
    const double time = stop_time();
    return std::isfinite(time) && now() >= time;
}

void stop_if_interrupted() {
    if (interrupted()) throw Interrupted();
}

bool stop_is_overdue() {
    return now() > stop_time() + seconds_of_grace;
}

std::string stop_cause() {
    return out_of_time() ? fmt::format("reached --max-seconds {:g}", seconds_allowed.load()) : "interrupted";
}

int stop_status() {
    return out_of_time() ? out_of_time_status : interrupted_status;
}

}  // namespace bbilo
