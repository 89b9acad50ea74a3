#pragma once

#include <exception>
#include <string>

// A command is asked to stop by a signal, or by its time limit.
namespace bbilo {

inline constexpr int interrupted_status = 130;
inline constexpr int out_of_time_status = 3;

class Interrupted : public std::exception {
public:
    [[nodiscard]] const char* what() const noexcept override { return "interrupted"; }
};

/// From now on, Ctrl-C, SIGTERM and a hang-up ask the run to save and stop. A second Ctrl-C ends it at once.
void catch_interrupts();

/// So does the passing of this many seconds from now.
void limit_seconds(double seconds);

/// Whether the command has been asked to stop. Any thread may ask, and it is cheap.
bool interrupted();

/// Throws Interrupted if so.
void stop_if_interrupted();

/// Whether it was asked so long ago that the work under way cannot be checking, and the process must be ended for it.
bool stop_is_overdue();

/// Why it is stopping: "interrupted", or "reached --max-seconds 60".
std::string stop_cause();
int stop_status();

}  // namespace bbilo
