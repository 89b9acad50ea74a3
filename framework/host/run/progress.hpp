#pragma once

#include <bbilo/solver.hpp>

#include <chrono>
#include <mutex>
#include <string>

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

/// Messages on standard error. A terminal gets a bar that is redrawn, and a log gets a plain line now and then.
/// Threads may share it.
class Progress {
public:
    Progress();
    ~Progress();

    void say(const std::string& line);

    /// Starts a piece of work that is at step `done` of `total`.
    void begin(std::string label, std::size_t done, std::size_t total);
    void reach(std::size_t done);

    /// A context that speaks here, and stops when the user interrupts.
    Context context(std::uint64_t seed, std::size_t threads);

private:
    void erase_bar();

    std::mutex mutex_;
    bool terminal_;
    bool bar_shown_ = false;
    std::string label_;
    std::size_t first_ = 0;
    std::size_t total_ = 0;
    Stopwatch since_begun_;
    Stopwatch since_shown_;
};

}  // namespace bbilo
