#pragma once

#include <exception>

namespace bbilo {

inline constexpr int interrupted_status = 130;

class Interrupted : public std::exception {
public:
    [[nodiscard]] const char* what() const noexcept override { return "interrupted"; }
};

/// From now on, Ctrl-C, SIGTERM and a hang-up ask the run to save and stop. A second Ctrl-C ends it at once.
void catch_interrupts();

/// Whether one of those has come. Any thread may ask.
bool interrupted();

/// Throws Interrupted if so.
void stop_if_interrupted();

}  // namespace bbilo
