#pragma once

#include <bbilo/solver.hpp>

#include "run/interrupt.hpp"
#include "run/pace.hpp"
#include "run/ticker.hpp"

#include <chrono>
#include <cstdlib>
#include <mutex>
#include <string>
#include <vector>

namespace bbilo {

class Stopwatch {
public:
    [[nodiscard]] double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

    /// The seconds so far, and a new start.
    double lap();

private:
    using Clock = std::chrono::steady_clock;
    Clock::time_point start_ = Clock::now();
};

/// "0.25 s", "4 min 10 s", "2 h 5 min".
std::string duration_text(double seconds);

/// Messages on standard error, and a heartbeat between them that shows the phase, its time and the solver's activity. A
/// terminal gets a line that is redrawn, and a log gets a plain line now and then. Threads may share it.
class Progress {
public:
    Progress();
    ~Progress();

    void say(const std::string& line);
    void note(const std::vector<std::string>& notes);

    /// Starts a phase, as in "sampling". One whose steps can be counted is at step `done` of `total`.
    void begin(std::string phase, std::size_t done = 0, std::size_t total = 0);
    void reach(std::size_t done);

    /// Ends the heartbeat, so that results can be printed.
    void end() { begin(""); }

    /// Says how far the command has come and why it is stopping. `way_on` ends that sentence.
    void say_stopped(const std::string& way_on);

    /// A context that speaks here, and stops at an interrupt or the time limit.
    Context context(std::uint64_t seed, std::size_t threads);

private:
    void beat();
    [[nodiscard]] std::string status() const;
    [[nodiscard]] std::string activity() const;
    void erase_status();

    std::mutex mutex_;
    bool redraws_;
    double seconds_between_beats_;
    Budget budget_;
    bool status_shown_ = false;
    std::string phase_;
    Pace pace_;
    std::size_t total_ = 0;
    Stopwatch since_begun_;
    Stopwatch since_shown_;
    Ticker ticker_{[this] { beat(); }};  ///< Last, so that it stops first
};

/// Does work that has nothing to save, and that may never check for an interrupt or the time limit. Either ends the
/// process all the same, with `way_on` as its last words.
template <typename Work>
auto stoppable(Progress& progress, const std::string& way_on, Work work) {
    const Ticker watchdog([&] {
        if (!stop_is_overdue()) return;
        progress.say_stopped(way_on);
        std::_Exit(stop_status());
    });
    return work();
}

}  // namespace bbilo
