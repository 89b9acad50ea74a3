#include "run/interrupt.hpp"

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <ctime>

namespace bbilo {
namespace {

/// When the first signal came, in seconds of a steady clock; 0 before. A signal handler can reach only a global.
std::atomic<std::time_t> signalled_at = 0;

void on_signal(int number) {
    timespec now{};
    clock_gettime(CLOCK_MONOTONIC, &now);
    std::time_t first = 0;
    if (signalled_at.compare_exchange_strong(first, now.tv_sec + 1)) return;
    // One Ctrl-C can arrive twice, from the terminal and from a wrapper, so only a later one is a second.
    if (number == SIGINT && now.tv_sec > first) _exit(interrupted_status);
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

bool interrupted() {
    return signalled_at.load(std::memory_order_relaxed) != 0;
}

void stop_if_interrupted() {
    if (interrupted()) throw Interrupted();
}

}  // namespace bbilo
